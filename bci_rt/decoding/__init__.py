"""Models, and the decoders that run them in the loop."""
