"""Fitting a protocol to a source's channels and sampling rate, before a session starts."""
