"""The feedback scenes."""
