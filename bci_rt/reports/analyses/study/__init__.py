"""The group results of each kind of study. Each function draws, and gives its tests."""
