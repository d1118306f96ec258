"""Whether each electrode reads EEG. The same judge serves sessions, set-up and training."""
