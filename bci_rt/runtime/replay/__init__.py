"""Stored sessions: recomputing them, showing them again and repairing them."""
