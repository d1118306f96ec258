"""Recordings on disk. `open.open_recording` reads every format."""
