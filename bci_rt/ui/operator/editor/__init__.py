"""Editing protocols and study plans in forms made from their schemas."""
