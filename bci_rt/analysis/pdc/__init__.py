"""Partial directed coherence (PDC): which channel drives which, by frequency."""
