"""The schema of protocol files, and their expansion into a timeline."""
