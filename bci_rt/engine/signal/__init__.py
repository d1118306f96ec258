"""From raw samples to one reading for each tick."""
