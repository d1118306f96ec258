"""The operator app and the participant's screen."""
