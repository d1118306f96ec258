"""Sizes past which input is refused at once. Each is well above real use."""

MAX_CHANNELS = 512
MAX_RATE_HZ = 20_000
MAX_SETTINGS_BYTES = 1_000_000
MAX_REPEATS = 1_000
MAX_STEPS = 50_000
MAX_SESSION_S = 24 * 3600
MAX_WINDOW_S = 10
