"""Clinical outcomes: the table of a study, and statistics validated on unseen patients."""
