"""The user's verdict on the independent components: what ``--ica-remove`` says."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bci_rt.analysis.eeg.log import Cleaning, Components, Verdict
from bci_rt.analysis.stats.design import cell_text
from bci_rt.core.arrays import FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, later
from bci_rt.core.remedies import Option

_YES = {"yes", "y", "true", "1", "1.0", "x", "si", "sí", "s", "verdadero"}
_NO = {"no", "n", "false", "0", "0.0", "", "nan", "falso"}
_BLINKS = "blinks"
_COLUMNS = ("recording", "component", "variance_percent", "remove")
#: A spreadsheet may save the table with fewer decimals than it was given.
_ROUNDING_PERCENT = 0.06


@dataclass(frozen=True)
class Removal:
    """Which components to remove. With no field set, none is."""

    suggested: bool = False
    numbers: tuple[int, ...] = ()
    #: Subtract the blinks, one by one.
    blinks: bool = False
    #: From a reviewed ica.csv: recording -> component -> (its variance percent, its "remove").
    reviewed: Mapping[str, Mapping[int, tuple[float, str]]] | None = None

    @property
    def needs_components(self) -> bool:
        return self.suggested or bool(self.numbers) or self.reviewed is not None

    def takes_blinks(self, name: str) -> bool:
        """Whether this recording's blinks are to be subtracted."""
        rows = (self.reviewed or {}).get(name, {})
        return self.blinks or self.suggested or any(word == _BLINKS for __, word in rows.values())

    def choose(self, name: str, components: Components | None) -> list[int]:
        """The components of this recording to remove."""
        if self.suggested:
            verdicts = components.verdicts if components else {}
            return [n for n, verdict in verdicts.items() if verdict.kind and not verdict.blinks]
        percent = components.variance_percent if components else np.empty(0)
        numbers = list(self.numbers) if self.reviewed is None else self._listed(name, percent)
        if max(numbers, default=-1) >= percent.size:
            has = (
                later('"{name}" has components 0 to {last}, so not {number}.')
                if percent.size
                else later('"{name}" has no ICA components, so not {number}.')
            )
            cause = _(has, name=name, last=percent.size - 1, number=max(numbers))
            raise InputError(cause, _("Correct {ica_remove}.", ica_remove=Option("ica-remove")))
        return numbers

    def _listed(self, name: str, percent: FloatArray) -> list[int]:
        rows = (self.reviewed or {}).get(name, {})
        if missing := sorted(set(range(percent.size)) - set(rows)):
            raise InputError(
                _(
                    'The {ica_remove} table has no row for component {missing} of "{name}".',
                    missing=missing[0],
                    name=name,
                    ica_remove=Option("ica-remove"),
                ),
                _(
                    "Run it without {ica_remove}, review its components, and keep all their rows.",
                    ica_remove=Option("ica-remove"),
                ),
            )
        for number, (reviewed_percent, __) in rows.items():
            if (
                number >= percent.size
                or abs(percent[number] - reviewed_percent) > _ROUNDING_PERCENT
            ):
                raise InputError(
                    _('The components of "{name}" are not the ones that were reviewed.', name=name),
                    _(
                        "Use the same channels, reference and filters as then, or review them "
                        "again."
                    ),
                )
        return sorted(number for number, (__, word) in rows.items() if word in _YES)


def parse_removal(text: str) -> Removal:
    """Read "suggested", "blinks", "none", a list such as "0,3", or the path of an ica.csv."""
    if text.lower() in ("none", _BLINKS):
        return Removal(blinks=text.lower() == _BLINKS)
    if text.lower() == "suggested":
        return Removal(suggested=True)
    if re.fullmatch(r" *[0-9]{1,4}( *, *[0-9]{1,4})* *", text):
        return Removal(numbers=tuple(sorted({int(number) for number in text.split(",")})))
    if not Path(text).is_file():
        raise InputError(
            _(
                '{ica_remove} "{text}" is neither a list of components nor a file.',
                text=text,
                ica_remove=Option("ica-remove"),
            ),
            _('Give numbers such as 0,3, "suggested", "blinks", or the path of an edited ica.csv.'),
        )
    return Removal(reviewed=_read_review(Path(text)))


def review_table(name: str, cleaning: Cleaning) -> pd.DataFrame:
    """The rows of ica.csv, whose "remove" column the user edits."""
    components = cleaning.components
    assert components
    numbers = range(len(components.unmixing))
    verdicts = [components.verdicts.get(number, Verdict("", "")) for number in numbers]
    fates = [_BLINKS if verdict.blinks and cleaning.subtracted else "no" for verdict in verdicts]
    return pd.DataFrame(
        {
            "recording": name,
            "component": numbers,
            "variance_percent": components.variance_percent.round(2),
            "suggested": [verdict.kind for verdict in verdicts],
            "evidence": [verdict.evidence for verdict in verdicts],
            "remove": ["yes" if n in cleaning.removed else fates[n] for n in numbers],
            "alpha_percent": components.alpha_percent.round(1),
        }
    )


def _read_review(path: Path) -> dict[str, dict[int, tuple[float, str]]]:
    from bci_rt.core.text.tables import read_table

    table = read_table(path).rename(columns=str.lower)
    numeric = list(_COLUMNS[1:3])
    if not set(_COLUMNS) <= set(table.columns) or any(table[c].dtype.kind != "f" for c in numeric):
        raise InputError(
            _(
                '"{path}" lacks the columns {columns}, the middle two as numbers.',
                path=path,
                columns=", ".join(_COLUMNS),
            ),
            _('Use the ica.csv of an earlier run, and change only its "remove" column.'),
        )
    reviewed: dict[str, dict[int, tuple[float, str]]] = {}
    for name, number, percent, verdict in table[list(_COLUMNS)].itertuples(index=False):
        word = str(verdict).strip().lower().replace("parpadeos", _BLINKS)
        if word not in {*_YES, *_NO, _BLINKS} or not (
            number >= 0 and number % 1 == 0 and percent >= 0
        ):
            raise InputError(
                _(
                    'In "{path}", the row of "{name}", component {number:g}, remove "{verdict}" '
                    "is not understood.",
                    path=path,
                    name=name,
                    number=number,
                    verdict=verdict,
                ),
                _('Write yes, no or blinks under "remove", and change nothing else.'),
            )
        rows = reviewed.setdefault(cell_text(name), {})
        rows[int(number)] = (percent, word)
    return reviewed
