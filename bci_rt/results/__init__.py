"""Measures and statistics of sessions, people and studies."""
