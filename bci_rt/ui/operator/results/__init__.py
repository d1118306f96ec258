"""A session's results, and training on it."""
