"""What the EEG analyses share: the usable signal, its filters, bands and epochs."""
