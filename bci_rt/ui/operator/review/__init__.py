"""Looking through a recording, and marking what is bad in it."""
