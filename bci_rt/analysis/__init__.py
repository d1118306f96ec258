"""Offline measures and statistics."""
