"""What a heading in a clinician's table stands for. Every word of it has to be understood."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from bci_rt.analysis.stats.visits import VISIT_NOUNS, VISIT_WORDS, plain
from bci_rt.core.clinical_scales import MEASURES
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.text.dates import DateOrder

_SPELLINGS = {
    "fma": "fma|fugl ?meyer( assessment)?",
    "arat": "arat|action research arm test",
    "icf": "icf|cif",
    "grip": "(hand ?)?grip|agarre|prension",
    "pinch": "pinch|pinza",
    **{key: key.replace("_", " ") for key in MEASURES if key.startswith("mep")},
    "date": "date|fecha",
}
_KGF_PER = {
    "n|newtons?": 1 / 9.80665, "lb[sf]?|libras?|pounds?": 0.45359237,
    "kg ?f?|kilos?|kilogram(o?s)?|kp": 1.0,
}  # fmt: skip
#: By measure, what one of each unit is in the unit that is stored.
_UNITS = {
    "grip": _KGF_PER,
    "pinch": _KGF_PER,
    "mep_latency": {"ms|msec|mseg": 1.0, "s|sec|seg|seconds|segundos": 1e3},
    "mep_amplitude": {"uv": 1.0, "mv": 1e3, "v": 1e6},
    "mep_area": {"uv (x )?ms|uvms": 1.0, "mv (x )?ms|mvms|uv (x )?s": 1e3, "mv (x )?s": 1e6},
}
_ANY_UNIT = "kpa|psi|mmhg|bar|g|[mu]?[vs]|" + "|".join(_KGF_PER)
_AFFECTED = "(mano |lado )?(afectad?[ao]|afecto|paretic[ao])|(affected|paretic)( hand| side)?"
_STRENGTH = f"strength|force|fuerza|try|trial|intento|mean|media|{_AFFECTED}|dinamometria"
_OTHER_HAND = re.compile(
    r"^(san[ao]|healthy)$|\b(mano|lado|brazo) san[ao]\b|\b(healthy|sound) (hand|side|arm)\b"
    r"|\bunaffected\b|\b(no|non|not|less|menos) ?(af+ect|paretic)"
)
#: Words that change nothing, for any measure and for each.
_FILLERS = (
    f"de|del|la|en|in|of|total|scores?|points|pts|puntos|puntuacion|escalas?|scales?|{VISIT_NOUNS}"
    "|values?|valor(es)?|results?|resultados?|details|data|datos|measures?|medidas?|pruebas?|tests?"
    "|clinical|clinic[ao]s?"
)
_UPPER_LIMB = "ue|ul|es|ms|mmss|eess|upper (extremity|limb)|(miembro|extremidad) superior"
_OWN_FILLERS = {"fma": f"{_UPPER_LIMB}|motora?", "grip": _STRENGTH, "pinch": _STRENGTH}
_ORDERS: dict[DateOrder, str] = {"day-first": "dd mm (a+|y+)", "month-first": "mm dd (a+|y+)"}
_LOWER_LIMB = "(miembros?|extremidad(es)?) inferior(es)?|lower (limb|extremity)s?|mmii|eeii"


class Heading(NamedTuple):
    key: str
    #: "" when the row's own visit applies.
    visit: str
    #: Which try of grip or pinch; 0 for a single value.
    attempt: int
    #: None where it states no unit.
    scale: float | None
    order: DateOrder | None
    #: The words that are not understood. Such a column is not imported.
    unknown: str


def read_heading(column: str) -> Heading | None:
    """What "Grip 2 (kg)" or "fma_pre" stands for; None if it names no measure."""
    rest = plain(column)
    key = next((k for k, spelt in _SPELLINGS.items() if _without(spelt, rest)[1]), None)
    if key is None:
        return None
    rest = _without(_SPELLINGS[key], rest)[0]
    rest, visits = _take(VISIT_WORDS, rest)
    rest, orders = _take(_ORDERS if key == "date" else {}, rest)
    units = _UNITS.get(key.removesuffix("_aff").removesuffix("_un"), {})
    rest, spelt = _take({pattern: pattern for pattern in units}, rest)
    harmless = [_FILLERS, _OWN_FILLERS.get(key, "")]
    if key == "date":
        harmless.append("(a+|y+) mm dd")
    elif MEASURES[key].kind == "score":
        harmless.append(f"(0 (a |to )?|max(imo|imum)? |sobre )?{MEASURES[key].maximum:g}")
    rest = _without("|".join(filter(None, harmless)), rest)[0]
    attempt = 0
    if key in ("grip", "pinch") and re.fullmatch("[1-9]|10", rest):
        attempt, rest = int(rest), ""
    if units and (len(spelt) > 1 or re.fullmatch(_ANY_UNIT, rest)):
        raise InputError(
            _('"{column}" is in the wrong unit.', column=column),
            _("Give it in {unit}.", unit=MEASURES[key].unit),
        )
    return Heading(
        key,
        visits[0] if visits else "",
        attempt,
        units[spelt[0]] if spelt else None,
        next((order for order in _ORDERS if order in orders), None),
        " ".join([*visits[1:], rest]).strip(),
    )


def read_headings(texts: Mapping[str, str]) -> dict[str, Heading]:
    """The same for a table's columns, where "FMA total" beside "FMA-LE" is arm and leg together."""
    found = {c: heading for c, text in texts.items() if (heading := read_heading(text))}
    fma = {column: plain(texts[column]) for column in found if found[column].key == "fma"}
    if any(_without(f"{_LOWER_LIMB}|mi|ei|le|ll|leg|pierna", words)[1] for words in fma.values()):
        for column, words in fma.items():
            if "total" in words.split() and not _without(_UPPER_LIMB, words)[1]:
                found[column] = found[column]._replace(unknown=found[column].unknown or "total")
    return found


def is_unit_column(name: str) -> bool:
    return bool(_without("units?|unidad(es)?|uds?", plain(name))[1])


def changes_meaning(column: str, heading: Heading, text: str) -> bool:
    """Whether a title, or a cell in another column, may change what a column's numbers mean."""
    words, key = plain(text), heading.key
    if key == "date":
        return False
    names_its_side = key.startswith("mep") or _without(_AFFECTED, plain(column))[1]
    if not names_its_side and re.search(_OTHER_HAND, words):
        return True
    if key == "fma":
        return words in ("mi", "ei", "le") or bool(_without(_LOWER_LIMB, words)[1])
    if heading.scale is not None:
        return False
    if key in ("grip", "pinch"):
        in_newtons = re.search(r"[(\[]N[)\]]|\b(?i:in|en|units?|unidad(es)?):? N\b", text)
        return bool(in_newtons or _without("newtons?|lb[sf]?|libras|pounds|kpa", words)[1])
    millivolts = _without("mv|mill?ivolt(io)?s?", words)[1]
    return key.startswith(("mep_amplitude", "mep_area")) and bool(millivolts)


def _without(pattern: str, text: str) -> tuple[str, int]:
    """``text`` less the whole words that match, and how many matches there were."""
    rest, count = re.subn(rf"\b(?:{pattern})\b", "", text)
    return " ".join(rest.split()), count


def _take(patterns: Mapping[Any, str], text: str) -> tuple[str, list[str]]:
    """``text`` less the words that match, and the names of the patterns that did."""
    found = []
    for name, pattern in patterns.items():
        text, count = _without(pattern, text)
        if count:
            found.append(name)
    return text, found
