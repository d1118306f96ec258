"""A live stream's clock, sampling rate and lost samples."""
