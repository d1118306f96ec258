"""The deterministic core: samples and commands in, ticks and events out."""
