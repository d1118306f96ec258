"""What is known about a study's participants: their arms, and a table of age, sex or group."""

from pathlib import Path

import pandas as pd

from bci_rt.analysis.outcomes.cohort import patient_column
from bci_rt.analysis.stats.design import cell_text, folded, unify_spelling
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Option
from bci_rt.core.terms import some
from bci_rt.core.text.tables import read_table
from bci_rt.studies.study import Study, open_study

_HEADINGS = {
    **dict.fromkeys(("age", "edad"), "age"),
    **dict.fromkeys(("sex", "sexo"), "sex"),
    **dict.fromkeys(("group", "grupo"), "group"),
}


def study_arms(folder: Path) -> pd.DataFrame:
    """Each participant's arm, in a study that is no longer blinded."""
    study = open_study(folder)
    if study.is_blinded():
        raise InputError(
            _('Study "{folder}" is still blinded, so its arms cannot be compared.', folder=folder),
            _(
                "Leave out {study} to compare everyone together, or unblind the finished study.",
                study=Option("study"),
            ),
        )
    arms = [(person.code, study.arm(person.code) or "") for person in study.participants()]
    return pd.DataFrame(arms, columns=["participant", "arm"])


def study_facts(study: Study, path: Path | None, warnings: list[str]) -> pd.DataFrame:
    """A table's other columns for each participant, by code; empty where it has no row."""
    codes = [person.code for person in study.participants()]
    if path is None:
        return pd.DataFrame(index=codes)
    table = read_table(path)
    table = table.rename(columns=lambda name: _HEADINGS.get(folded(name), name))
    if (column := patient_column(table)) is None or table.columns.has_duplicates:
        raise InputError(
            _(
                '"{path}" needs one column of participant codes, and each other column once.',
                path=path,
            ),
            _("For example: participant, age, sex, group."),
        )
    spelt = {folded(code).lstrip("0"): code for code in codes}
    table.index = pd.Index(
        [spelt.get(folded(cell_text(cell)).lstrip("0")) for cell in table[column]]
    )
    table = table[table.index.notna()].drop(columns=column)
    if table.index.has_duplicates or table.index.empty:
        raise InputError(
            _('"{path}" has none of the participants, or one twice.', path=path),
            _("Give one row for each of {codes}.", codes=some(codes)),
        )
    if absent := [code for code in codes if code not in table.index]:
        warnings.append(_('"{path}" has no row for {codes}.', path=path, codes=some(absent)))
    table = table.reindex(codes)
    if "group" in table:
        groups = pd.DataFrame({"group": table["group"].map(cell_text)})
        table["group"] = unify_spelling(groups, "", warnings)["group"]
    return table
