"""The absent-MEP rule for tables: with no response, amplitude and area are 0 and latency 50 ms."""

import re
from collections.abc import Sequence

import pandas as pd

from bci_rt.analysis.mep.settings import ABSENT_LATENCY_MS
from bci_rt.core.messages import _
from bci_rt.core.remedies import Option

#: A table with such a column says which responses were absent, so its empty cells are missing.
RESPONSE_COLUMN = "mep_response"
_MEP = re.compile(r"(.*_)?mep_(amplitude|latency|area)(_.*)?")
_CHANGE_WORDS = frozenset(("d", "δ", "delta", "diff", "change", "gain", "slope", "cambio"))


def apply_absent_rule(
    table: pd.DataFrame, columns: Sequence[str], empty_is_absent: bool
) -> tuple[pd.DataFrame, list[str]]:
    """Fill the empty MEP cells of ``columns``, and give a sentence for each hemisphere filled.

    A cell is filled only when that hemisphere's other MEP cells are empty too: a response with
    an amplitude and no latency has a missing value.
    """
    if not empty_is_absent or any(RESPONSE_COLUMN in _plain(name) for name in table.columns):
        return table, []
    groups: dict[tuple[str, str], dict[str, str]] = {}
    for name in table.columns:
        if (match := _MEP.fullmatch(_plain(name))) and table[name].dtype.kind == "f":
            groups.setdefault((match[1] or "", match[3] or ""), {})[name] = match[2]
    filled, said = table.copy(), []
    for (prefix, suffix), kinds in groups.items():
        absent = table[list(kinds)].isna().all(axis=1).to_numpy()
        # Absent at both visits, the latency does not change.
        is_change = _CHANGE_WORDS.intersection((prefix + suffix).split("_"))
        values = {
            name: ABSENT_LATENCY_MS if kind == "latency" and not is_change else 0.0
            for name, kind in kinds.items()
            if name in columns
        }
        if values and absent.any():
            filled.loc[absent, list(values)] = list(values.values())
            said.append(
                _(
                    "Absent-MEP rule: the empty cells of {index} are taken as no response, so "
                    "{names}. If they were not measured, add {empty_mep} missing",
                    index=", ".join(table.index[absent]),
                    names=", ".join((f"{n} = {v:g}" for n, v in values.items())),
                    empty_mep=Option("empty-mep"),
                )
            )
    return filled, said


def _plain(name: str) -> str:
    return name.casefold().replace(" ", "_")
