"""Text tables with one column for each channel."""
