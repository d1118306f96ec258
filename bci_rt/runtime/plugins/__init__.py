"""Measures and decoders that other packages provide."""
