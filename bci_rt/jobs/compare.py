"""Comparing visits, conditions or groups in tables of results."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bci_rt.analysis.stats.roles import ComparisonSettings
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Option
from bci_rt.jobs import Progress, unwatched
from bci_rt.jobs.analyse import Analysed, save
from bci_rt.reports.analyses.comparison import comparison_page
from bci_rt.results.comparison import compare_tables
from bci_rt.results.output import RESULTS, check_out


@dataclass(frozen=True)
class CompareOptions:
    tables: Sequence[Path]
    out: Path
    settings: ComparisonSettings


def compare(options: CompareOptions, progress: Progress = unwatched) -> Analysed:
    out = options.out
    check_out(out)
    among = any(table.resolve().parent == out.resolve() for table in options.tables)
    if among and (out / RESULTS).exists():
        raise InputError(
            _(
                '{option} "{out}" holds the results that are being compared.',
                option=Option("out"),
                out=out,
            ),
            _('Name another folder, such as "{folder}".', folder=out / "compared"),
        )
    result = compare_tables(options.tables, options.settings)
    pairs = {} if result.pairs is None else {"pairs.csv": result.pairs}
    notes = save(out, {RESULTS: result.tests, **pairs}, comparison_page(result))
    progress(1, 1)
    return Analysed([*result.warnings, *notes])
