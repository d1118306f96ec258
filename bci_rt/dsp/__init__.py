"""Signal processing stages: arrays in, arrays out."""
