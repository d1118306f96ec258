"""The reports of clinical outcomes."""
