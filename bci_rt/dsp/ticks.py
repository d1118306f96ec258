"""The tick grid, which depends on the sample count alone."""


def tick_end(k: int, tick_s: float, rate_hz: float) -> int:
    """How many samples lie before the end of tick ``k``, counting ticks from 1."""
    return round(k * tick_s * rate_hz)
