"""The options of a comparison. Each reaches `ComparisonSettings` by its name."""

from typing import Literal

from bci_rt.core.messages import _
from bci_rt.jobs.options.base import Options, argument, option
from bci_rt.jobs.options.shared import Out, alpha_option, approximate_option, power_option
from bci_rt.jobs.options.values import (
    Column,
    ColumnLevels,
    Columns,
    ElectrodeGroups,
    Folder,
    KeptRows,
    Names,
    Table,
    Tables,
    Text,
)


class Layout(Options):
    section = _("The tables' columns")
    value: Column = option("Column of values", "The numbers to compare.", "value")
    subject: Column | None = option(
        "Column of people", "The column that identifies each person: participant or recording."
    )
    within: Columns | None = option("Groups to test apart", "By default, each arm.")
    by: Columns | None = option("One test for each", "By default, each channel, measure and so on.")
    names: Text | None = option(
        "File name pattern",
        "Split the recordings' names, as in `{participant}_{visit}.edf`.",
        metavar="PATTERN",
    )
    design: Table | None = option(
        "Table of participants", "More columns, matched by recording or participant."
    )
    study: Folder | None = option("Study", "Take the arms from this unblinded study.")


class CompareOptions(Layout):
    tables: Tables = argument("Results tables", "The results.csv of one or more analyses.")
    between: Column | None = option("Column to compare", "Such as visit, condition or arm.")
    levels: Names = option("Levels", "Which of its levels, in order, such as pre,post.", ())
    test: Literal["rank", "t", "friedman", "mixed"] = option(
        "Statistical test",
        "Friedman tests all levels at once.",
        "rank",
        choices={
            "rank": _("Wilcoxon or Mann-Whitney"),
            "t": _("t-test"),
            "friedman": _("Friedman"),
            "mixed": _("Mixed model"),
        },
    )
    against: float | None = option(
        "Test against a value", "Test each measure against this value, such as 0 for ERD."
    )
    roi: ElectrodeGroups = option(
        "Groups of electrodes", "Test the mean over a group, such as `motor=C3,Cz,C4`.", ()
    )
    only: KeptRows = option("Rows to keep", "Such as `channel=O1,O2` for two channels.", ())
    out: Out
    control: Text | None = option(
        "Control level", "Test each other level against this one.", rare=True
    )
    change: ColumnLevels | None = option(
        "Change between levels", "Compare each person's change: visit=pre,post.", rare=True
    )
    across: ColumnLevels | None = option(
        "Slope across", "Test the slope by a mixed model: visit, or visit=1,2,3.", rare=True
    )
    unpaired: bool = option("Unpaired", "The levels hold different people.", False, rare=True)
    alpha: float = alpha_option()
    wanted_power: float = power_option()
    approximate: bool = approximate_option()
    one_family: bool = option(
        "One family of tests",
        "Adjust all pairs together, even if the levels cross two factors.",
        False,
        rare=True,
    )
