"""Measures that other packages provide."""
