"""Whether electrodes read EEG, and what the eyes add to it. Arrays in, verdicts out."""
