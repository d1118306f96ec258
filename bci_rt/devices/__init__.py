"""Serial frames, the link, the safety supervisor and the virtual device."""
