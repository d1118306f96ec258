"""Electrode names and their places in the 10-05 system."""

import functools
import re

import numpy as np

from bci_rt.core.arrays import FloatArray

#: Right, front and up, in metres.
Place = tuple[float, float, float]
#: The middle of the standard head.
HEAD_CENTRE_M = np.array([0.0, -0.016, 0.0])

_ROWS = (  # noqa: SIM905
    "N Fp AFp AF AFF F FFC FFT FC FT FCC FTT C T CCP TTP CP TP CPP TPP P PPO PO POO O OI I A M"
).split()
_ROW_BY_UPPER = {row.upper(): row for row in _ROWS}
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_SITE = re.compile(r"([A-Z]{1,3}?)(Z|(?:10|[1-9])H?)")
_PREFIX = re.compile(r"^EEG[\s_:.-]*", re.IGNORECASE)
_REFERENCE = re.compile(r"[\s_:-]+(REF|LE|AR|AVG?|CAR|A[12]|M[12]|A1\+?A2|M1\+?M2)$", re.IGNORECASE)
_EAR_PAIR = re.compile(r"[AM][12][\s_:/-]+[AM][12]", re.IGNORECASE)


def is_ear_pair(label: str) -> bool:
    """Whether ``label`` is one ear or mastoid against the other, as in "EEG A2-A1"."""
    return bool(_EAR_PAIR.fullmatch(_PREFIX.sub("", label.strip()).strip(". ")))


def is_bipolar(label: str) -> bool:
    """Whether ``label`` is the difference of two electrodes, and so has no one place: "Fp1-F7"."""
    ends = re.split(r"\s*[-:/]\s*", _PREFIX.sub("", label.strip()))
    return site(label) is None and len(ends) == 2 and all(map(site, ends))


def site(label: str) -> str | None:
    """The 10-05 name that ``label`` spells ("EEG FP1-Ref" is Fp1, T3 is T7), or None."""
    if is_ear_pair(label):
        return None
    bare = _REFERENCE.sub("", _PREFIX.sub("", label.strip())).strip(". ").upper()
    match = _SITE.fullmatch(_OLD_NAMES.get(bare, bare))
    if not match or match[1] not in _ROW_BY_UPPER:
        return None
    row, place = _ROW_BY_UPPER[match[1]], match[2].lower()
    if row in ("A", "M") and place not in ("1", "2"):
        return None
    return row + place


def canonical(label: str) -> str:
    """The 10-05 name for ``label`` or, where it has none, the label itself."""
    return site(label) or label.strip()


def position(label: str) -> FloatArray | None:
    """Where the electrode sits on a standard head, in metres: right, front, up."""
    return _positions().get(canonical(label))


def flat_position(label: str) -> FloatArray | None:
    """Where the electrode is on a map, (right, front). The ring from Fpz to Oz is about 1 out."""
    if (xyz := position(label)) is None:
        return None
    x, y, z = xyz - HEAD_CENTRE_M
    return np.array([x, y]) / np.hypot(x, y) * np.arctan2(np.hypot(x, y), z) / (np.pi / 2)


def place(label: str) -> Place | None:
    """`position`, made the exact mirror image of the electrode on the other side."""
    own, other = position(label), position(mirror(label))
    if own is None or other is None:
        return None
    x, y, z = ((own + other * (-1, 1, 1)) / 2).round(5).tolist()
    return x, y, z


def side(label: str) -> str | None:
    """The electrode's side: "left", "right" or "midline"; None for an unknown name."""
    name = site(label)
    if name is None:
        return None
    if name.endswith("z"):
        return "midline"
    return "left" if int(name.rstrip("h")[-1]) % 2 else "right"


def mirror(label: str) -> str:
    """The electrode at the same place on the other side. One on the midline is its own."""
    name = site(label)
    if name is None:
        return label
    return re.sub(r"\d+", lambda n: str(int(n[0]) + (1 if int(n[0]) % 2 else -1)), name)


@functools.cache
def _positions() -> dict[str, FloatArray]:
    from mne.channels import make_standard_montage

    places = make_standard_montage("colin27_1005").get_positions()["ch_pos"]
    return {name: np.asarray(xyz, dtype=np.float64) for name, xyz in places.items()}
