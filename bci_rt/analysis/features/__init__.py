"""Resting-state measures: the cleaning chain, and spectral, non-linear and Hjorth measures."""
