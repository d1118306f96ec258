"""Participants, in a study or not."""
