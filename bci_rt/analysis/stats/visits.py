"""What the names of visits say about their order in time, in English or Spanish."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from bci_rt.core.arrays import FloatArray

VISIT_NOUNS = "visita?|evaluacion|valoracion|medicion|momento|assessment|evaluation|time ?point"
_THERAPY = "( ?(test|t?ratamiento|treatment|terapia|therapy|intervencion|intervention))?"
VISIT_WORDS = {
    "pre": f"pre{_THERAPY}|baseline|basal|inicial|inicio|initial|antes|before",
    "mid": "mid|intermedi[ao]|intermediate",
    "post": f"post{_THERAPY}|final|despues|after",
}
_RANKS = {
    -1: "pre",
    0: "mid|during|durante|(therapy|terapia|training|entrenamiento)( \\d+)?",
    1: "post|real|contralateral|affected",
    2: "(follow ?up|fu|seguimiento|retention|retencion)( .*)?",
}


def plain(text: str) -> str:
    """Words and numbers, with no capitals or accents."""
    unaccented = unicodedata.normalize("NFKD", re.sub("[µμ]", "u", text)).casefold()
    bare = "".join(c for c in unaccented if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W\d_]+|\d+|[%+]", bare))


def is_visit_column(name: str) -> bool:
    return bool(re.fullmatch(VISIT_NOUNS, plain(name)))


def named_visit(text: str) -> str | None:
    """The visit that "Basal" or "Evaluación final" names."""
    name = " ".join(re.sub(rf"\b(?:{VISIT_NOUNS})\b", "", plain(text)).split())
    return next((v for v, words in VISIT_WORDS.items() if re.fullmatch(words, name)), None)


def in_order(names: Sequence[str]) -> list[str]:
    """Visits by time, as far as their names tell it, and a control before what it controls for."""
    numbers, ranks = _numbers(names), [_rank(name) for name in names]
    known = [rank for rank in ranks if rank is not None]
    if numbers is None and {-1, 1} <= set(known) and known == sorted(known):
        # They come in the order of time, so one of no known name is already in its place.
        return list(names)
    order = [rank or 0 for rank in ranks] if numbers is None else numbers
    return [names[i] for i in np.argsort(order, kind="stable")]


def are_numbered(names: Sequence[str]) -> bool:
    return _numbers(names) is not None


def session_times(names: Sequence[str]) -> FloatArray:
    """The numbers in names such as "training-3" or "14", (n_names,); failing those, 1, 2, 3, ..."""
    numbers = _numbers(names)
    return np.arange(1.0, len(names) + 1) if numbers is None else numbers


def _rank(name: str) -> int | None:
    words = named_visit(name) or plain(name)
    return next((rank for rank, spelt in _RANKS.items() if re.fullmatch(spelt, words)), None)


def _numbers(names: Sequence[str]) -> FloatArray | None:
    found = [re.fullmatch(r"(\D+[^\d-]-?|[^\d-]-?|)(-?\d{1,9}(?:\.\d+)?)", n) for n in names]
    matches = [match for match in found if match]
    numbers = np.array([float(match[2]) for match in matches])
    alike = len({match[1] for match in matches}) == 1 and len(set(numbers)) == len(names)
    return numbers if alike else None
