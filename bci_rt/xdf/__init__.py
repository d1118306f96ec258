"""The XDF file format: its chunks, its headers, and an index of its streams."""
