"""The signal check."""
