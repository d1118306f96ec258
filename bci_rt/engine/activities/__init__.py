"""What each kind of protocol does with readings and key presses."""
