"""The codes of results tables, as a paper's figure would name them."""

import re

import pandas as pd

from bci_rt.analysis.features.analysis import UNITS
from bci_rt.core.messages import _, capital, show, tr
from bci_rt.core.montage import mirror
from bci_rt.core.terms import term

#: A condition of the resting protocol: its eye state and its thought.
RESTING = re.compile("eyes-(closed|open)-(.+)")
EYES = {"closed": _("Eyes closed"), "open": _("Eyes open")}
_THOUGHTS = {"wander": _("Mind-wandering"), "guided": _("All guided")}
_MEASURES = {
    "median_frequency": _("Median frequency"),
    "iaf": _("Individual alpha frequency"),
    "transition_frequency": _("Transition frequency"),
    "spectral_edge_95": _("Spectral edge, 95%"),
    "spectral_mean": _("Spectral mean"),
    "spectral_variance": _("Spectral variance"),
    "spectral_skewness": _("Spectral skewness"),
    "spectral_kurtosis": _("Spectral kurtosis"),
    "shannon_entropy": _("Shannon entropy"),
    "tsallis_entropy": _("Tsallis entropy"),
    "renyi_entropy": _("Rényi entropy"),
    "escort_tsallis_entropy": _("Escort-Tsallis entropy"),
    "aperiodic_exponent": _("1/f exponent"),
    "aperiodic_offset": _("1/f offset"),
    "lempel_ziv": _("Lempel-Ziv complexity"),
    "auto_mutual_information": _("Auto-mutual information"),
    "higuchi_dimension": _("Higuchi dimension"),
    "katz_dimension": _("Katz dimension"),
    "approximate_entropy": _("Approximate entropy"),
    "sample_entropy": _("Sample entropy"),
    "fuzzy_entropy": _("Fuzzy entropy"),
    "central_tendency": _("Central tendency"),
    "hjorth_activity": _("Hjorth activity"),
    "hjorth_mobility": _("Hjorth mobility"),
    "hjorth_complexity": _("Hjorth complexity"),
    "path_length": _("Path length"),
}
_LOBES = {"F": "F3", "C": "C3", "T": "T7", "P": "P3"}
_SITE = re.compile(r"(.+)_(aff|un)")


def word(code: str) -> str:
    """Any level, such as a condition, a visit or an arm, as a title."""
    if resting := RESTING.fullmatch(code):
        return f"{show(EYES[resting[1]])}, {thought(resting[2]).lower()}"
    return show(capital(term(code)))


def thought(code: str) -> str:
    return show(_THOUGHTS.get(code) or capital(term(code)))


def words(*codes: str) -> str:
    """The levels that are not empty, as one title."""
    first, *others = [code for code in codes if code] or [""]
    return ", ".join([word(first), *(show(term(code)) for code in others)])


def measure(code: str, *, unit: bool = False) -> str:
    """A resting-state or graph measure, with its unit if that is asked for and it has one."""
    name = show(_MEASURES[code]) if code in _MEASURES else word(code)
    if code.startswith("rp_"):
        name = tr("Relative {band} power", band=term(code.removeprefix("rp_")))
    elif moment := re.fullmatch("(variance|skewness|kurtosis)_d([12])", code):
        name = tr("{moment}, derivative {order}", moment=word(moment[1]), order=moment[2])
    return f"{name} ({UNITS[code]})" if unit and code in UNITS else name


def band(rows: pd.DataFrame) -> str:
    """The band of a table's first row, with its edges where the table has them."""
    first = rows.iloc[0]
    if "low_hz" not in rows:
        return word(first["band"])
    edges = f"{float(first['low_hz']):g}–{float(first['high_hz']):g} Hz"
    return edges if first["band"][0].isdigit() else f"{word(first['band'])} ({edges})"


def site(code: str) -> str:
    """An electrode or a pair by the side of the lesion: "C3/C4, affected" for C_aff."""
    if not (sided := _SITE.fullmatch(code)):
        return code
    name = sided[1]
    if name in _LOBES:
        name = f"{_LOBES[name]}/{mirror(_LOBES[name])}"
    elif re.fullmatch("[FCTP]{2}", name):
        name = "–".join(name)
    return f"{name}, {show(term('affected' if sided[2] == 'aff' else 'unaffected'))}"


def site_on_map(code: str) -> str:
    """The electrode or region at which a site is drawn, with the lesion on the left."""
    if not (sided := _SITE.fullmatch(code)):
        return code
    if sided[1] not in _LOBES and "/" not in sided[1]:
        return sided[1] + ("-lh" if sided[2] == "aff" else "-rh")
    left = _LOBES.get(sided[1]) or re.sub(r"/\d+", "", sided[1])
    return left if sided[2] == "aff" else mirror(left)


def test_name(test: pd.Series, keys: list[str]) -> str:
    """What one row of a table of tests is a test of."""
    names = {"measure": measure, "site": site}
    parts = {key: names.get(key, lambda code: show(term(code)))(str(test[key])) for key in keys}
    if {"source", "target"} <= set(parts):
        parts["source"] += f"–{parts.pop('target')}"
    return ", ".join(filter(None, parts.values()))


def quantity(columns: frozenset[str], value: str, code: str = "") -> str:
    """What the column ``value`` holds, in a table with these columns, for the measure ``code``."""
    if value not in ("value", "change", "baseline"):
        return word(value)
    kinds = {
        ("trials", "hemisphere"): tr("ERD (fraction of the baseline)"),
        ("significant_share",): "PDC",
        ("baseline", "change", "band"): "PLI",
        ("source", "site"): tr("Coherence"),
    }
    kind = next((name for marks, name in kinds.items() if set(marks) <= columns), tr("Outcome"))
    name = measure(code, unit=True) if code else kind
    return (
        tr("{name}, response − baseline", name=name)
        if value == "change" and kind == "PLI"
        else name
    )
