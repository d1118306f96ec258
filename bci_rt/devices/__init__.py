"""Drivers, the safety supervisor, the serial link and the virtual device."""
