"""Means over groups of electrodes, and the pairing of mirror-image ones, before any test."""

from collections.abc import Sequence

import pandas as pd

from bci_rt.analysis.eeg.sides import mirror_pair, without_hand
from bci_rt.analysis.stats.design import need_column
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.montage import canonical
from bci_rt.core.remedies import Option
from bci_rt.core.terms import some

#: The columns of an ERD table that say on which side an electrode lies.
SIDES = ("laterality", "hemisphere")

Groups = Sequence[tuple[str, Sequence[str]]]


def in_groups(rows: pd.DataFrame, groups: Groups, warnings: list[str]) -> pd.DataFrame:
    """The rows of each group's electrodes under the group's name, so that tests average them."""
    columns = [need_column(rows, "channel", Option("by")), *(["site"] if "site" in rows else [])]
    spelt = rows[columns].map(lambda label: canonical(label).casefold())
    whose = next((name for name in ("recording", "participant") if name in rows), None)
    parts = []
    for name, members in groups:
        found = [spelt.eq(canonical(member).casefold()).any(axis=1) for member in members]
        if absent := [member for member, own in zip(members, found, strict=True) if not own.any()]:
            raise InputError(
                _('The table has no channel "{name}".', name=absent[0]),
                _("Choose among {present}.", present=some(list(rows["channel"].unique()), 70)),
            )
        if whose and (
            lacking := set(rows[whose])
            - set.intersection(*(set(rows[whose][own]) for own in found))
        ):
            warnings.append(
                _(
                    'Some electrodes of "{group}" are missing in {names}, whose mean is of the '
                    "rest.",
                    group=name,
                    names=some(sorted(lacking), 8),
                )
            )
        chosen = rows[pd.concat(found, axis=1).any(axis=1)]
        parts.append(chosen.assign(**dict.fromkeys(columns, name)))
    return pd.concat(parts, ignore_index=True)


def across_the_midline(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """The rows of lateral electrodes, each named with its mirror image, as "C3/C4".

    For the laterality, trials of both hands are taken together. Each electrode is then as often
    contralateral as ipsilateral, so a difference between the hemispheres themselves cancels.
    """
    rows = rows[~rows[column].isin(["", "midline"])]
    if rows.empty:
        raise InputError(
            _('The column "{column}" gives no electrode a side.', column=column),
            _(
                "Name the conditions left and right with {event}, or give {affected}.",
                event=Option("event"),
                affected=Option("affected"),
            ),
        )
    rows = rows.drop(columns="site", errors="ignore")
    if column == "laterality" and "condition" in rows:
        rows = rows.assign(condition=rows["condition"].map(without_hand))
    return rows.assign(channel=rows["channel"].map(mirror_pair))
