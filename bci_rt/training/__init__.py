"""From recordings to a validated model, and scoring a model on other recordings."""
