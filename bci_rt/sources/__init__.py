"""Where samples come from: LSL streams, recordings and the simulated participant."""
