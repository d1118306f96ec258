"""The shipped protocols as releases 0.1.0 and 0.2.0 ran them, for the studies that those began.

Those releases kept no copy of a shipped protocol in a study. Only the keys that change what is
measured or when are listed. Demonstrations, briefings and the warning before a walk are as today.
"""

from typing import Any

from bci_rt.core.text.toml_document import TomlDocument


def _periodogram(signal: str) -> dict[str, Any]:
    return {"tick": 0.25} | {f"signals.{signal}.{k}": None for k in ("estimator", "delay", "fit")}


#: By the format version of a release's sessions. None stands for a key that its file lacked.
_RELEASED: dict[int, dict[str, dict[str, Any]]] = {
    1: {
        "theta-fast": {"tick": 0.05, "feature.delay": 0.12, "feature.fit": None},
        "n-back": {"n_back.example": None},
        "digit-span": {"span.example": None},
        "corsi": {"span.example": None},
    },
    2: {
        "hand": {"control.early": None},
        "smr": _periodogram("smr"),
        "alpha": _periodogram("upper_alpha"),
        "theta-beta": _periodogram("theta_beta"),
        "alpha-asymmetry": _periodogram("asymmetry") | {"signals.asymmetry.window": 2.0},
    },
}


def as_released(name: str, text: str, format_version: int | None) -> str:
    """Today's ``text`` of a shipped protocol, as it ran in sessions of that format version."""
    document = TomlDocument(text)
    for key, value in _RELEASED.get(format_version or 0, {}).get(name, {}).items():
        document.set(tuple(key.split(".")), value)
    return document.text
