"""Comparing visits, conditions or groups in tables of results."""

from pathlib import Path

from bci_rt.analysis.stats.roles import ComparisonSettings
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Option
from bci_rt.jobs import Progress, Result, unwatched
from bci_rt.jobs.analyse import save
from bci_rt.jobs.options.compare import CompareOptions
from bci_rt.reports.analyses.comparison import comparison_page
from bci_rt.results.comparison import compare_tables
from bci_rt.results.output import RESULTS, check_out


def compare(options: CompareOptions, progress: Progress = unwatched) -> Result:
    out = options.out
    check_out(out)
    folders = [table.resolve().parent for table in options.tables if isinstance(table, Path)]
    if out.resolve() in folders and (out / RESULTS).exists():
        raise InputError(
            _(
                '{option} "{out}" holds the results that are being compared.',
                option=Option("out"),
                out=out,
            ),
            _('Name another folder, such as "{folder}".', folder=out / "compared"),
        )
    result = compare_tables(options.tables, options.fill(ComparisonSettings))
    pairs = {} if result.pairs is None else {"pairs.csv": result.pairs}
    saved = save(out, {RESULTS: result.tests, **pairs}, comparison_page(result))
    return Result(table=result.tests, notes=result.warnings, saved=saved)
