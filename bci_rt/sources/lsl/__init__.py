"""Reading and publishing Lab Streaming Layer streams."""
