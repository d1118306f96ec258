"""Whether a signal can be trusted. Arrays go in and verdicts come out; `gate` has the last word."""
