"""Where a running session's ticks go: LSL outlets, OSC and the screens."""
