"""``bci-rt outcomes compare``, ``regress``, ``stepwise``, ``forecast`` and ``predict``."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from bci_rt.cli import options
from bci_rt.cli.outcomes_output import outcomes_app, print_frame, print_summary, warn
from bci_rt.cli.output import note, print_json, progress_bar
from bci_rt.core.messages import tr

if TYPE_CHECKING:
    from bci_rt.analysis.outcomes.cohort import Cohort
    from bci_rt.reports.outcomes.summaries import Summary

_PANEL = tr("Statistics")
Table = Annotated[
    Path, typer.Argument(help=tr("A CSV or Excel table with a row for each patient."))
]
Target = Annotated[str, typer.Option(metavar="COLUMN", help=tr("The outcome to explain."))]
Predictors = Annotated[
    list[str],
    typer.Option(metavar="A,B", help=tr("Column names, or patterns such as `'d_erd_*'`.")),
]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help=tr("Write a report and tables here."))
]
Important = Annotated[
    float | None,
    typer.Option(min=0, help=tr("The clinically important difference; known for fma and arat.")),
]
Missing = Annotated[
    Literal["patients", "predictors"],
    typer.Option(help=tr("What to leave out for a missing value.")),
]
EmptyMep = Annotated[
    Literal["absent", "missing"], typer.Option(help=tr("What a hemisphere's empty MEP cells mean."))
]
Permutations = Annotated[int, typer.Option(help=tr("How often to shuffle the outcome."))]
Seed = Annotated[int, typer.Option(help=tr("Fixes the shuffles, folds and trees."))]


@outcomes_app.command(
    rich_help_panel=_PANEL, help=tr("Compare visits: Lilliefors, then Friedman with Nemenyi.")
)
def compare(
    table: Table,
    columns: Annotated[list[str], typer.Option(metavar="A,B,C", help=tr("The visits, in order."))],
    out: Out = None,
    important: Important = None,
    empty_mep: EmptyMep = "absent",
    as_json: options.Json = False,
) -> None:
    from bci_rt.analysis.outcomes.compare import compare
    from bci_rt.reports.outcomes import report, summaries

    result = compare(_cohort(table, empty_mep, out), ",".join(columns), important)
    _show(result.as_json(), summaries.summarise_comparison(result), as_json)
    _save(out, lambda folder: report.write_comparison(result, folder))


@outcomes_app.command(
    rich_help_panel=_PANEL, help=tr("Fit a linear model, and test it on left-out patients.")
)
def regress(
    table: Table,
    target: Target,
    predictors: Predictors,
    out: Out = None,
    important: Important = None,
    missing: Missing = "patients",
    empty_mep: EmptyMep = "absent",
    as_json: options.Json = False,
) -> None:
    from bci_rt.analysis.outcomes.cohort import draw_sample
    from bci_rt.analysis.outcomes.regression import LEAST_PATIENTS, regress
    from bci_rt.reports.outcomes import report, summaries

    cohort = _cohort(table, empty_mep, out)
    result = regress(draw_sample(cohort, target, ",".join(predictors), LEAST_PATIENTS, missing))
    _show(result.as_json(), summaries.summarise_regression(result), as_json)
    _save(out, lambda folder: report.write_regression(result, folder, important))


@outcomes_app.command(
    rich_help_panel=_PANEL,
    help=tr("Choose predictors stepwise, and test the choice on left-out and shuffled patients."),
)
def stepwise(
    table: Table,
    target: Target,
    predictors: Predictors,
    out: Out = None,
    permutations: Permutations = 499,
    max_starts: Annotated[int, typer.Option(help=tr("The most starting sets to try."))] = 2048,
    allow_correlated: Annotated[
        bool, typer.Option("--allow-correlated", help=tr("Accept predictors that are correlated."))
    ] = False,
    seed: Seed = 0,
    important: Important = None,
    missing: Missing = "patients",
    empty_mep: EmptyMep = "absent",
    as_json: options.Json = False,
) -> None:
    from bci_rt.analysis.outcomes.cohort import draw_sample
    from bci_rt.analysis.outcomes.stepwise import LEAST_PATIENTS, StepwiseSettings, stepwise
    from bci_rt.core.settings import validate
    from bci_rt.reports.outcomes import report, summaries

    given = {"permutations": permutations, "max_starts": max_starts, "seed": seed}
    settings = validate(
        StepwiseSettings, given | {"allow_correlated": allow_correlated}, tr("Flags")
    )
    cohort = _cohort(table, empty_mep, out)
    sample = draw_sample(cohort, target, ",".join(predictors), LEAST_PATIENTS, missing)
    with progress_bar(tr("Validating the search")) as progress:
        result = stepwise(sample, settings, progress)
    _show(result.as_json(), summaries.summarise_regression(result), as_json)
    _save(out, lambda folder: report.write_regression(result, folder, important))


@outcomes_app.command(
    rich_help_panel=_PANEL,
    help=tr("Forecast an outcome with extremely randomised trees, and test it against the mean."),
)
def forecast(
    table: Table,
    target: Target,
    predictors: Predictors,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help=tr("Write a report and forecast.json here."))
    ] = None,
    trees: Annotated[int, typer.Option(help=tr("Trees in each forest."))] = 1000,
    permutations: Permutations = 99,
    seed: Seed = 0,
    important: Important = None,
    missing: Missing = "patients",
    empty_mep: EmptyMep = "absent",
    as_json: options.Json = False,
) -> None:
    from bci_rt.analysis.outcomes.cohort import draw_sample
    from bci_rt.analysis.outcomes.forecast import LEAST_PATIENTS, ForecastSettings, forecast
    from bci_rt.core.settings import validate
    from bci_rt.reports.outcomes import report, summaries

    given = {"trees": trees, "permutations": permutations, "seed": seed}
    settings = validate(ForecastSettings, given, tr("Flags"))
    cohort = _cohort(table, empty_mep, out)
    sample = draw_sample(cohort, target, ",".join(predictors), LEAST_PATIENTS, missing)
    with progress_bar(tr("Growing forests")) as progress:
        result = forecast(sample, settings, progress)
    _show(result.as_json(), summaries.summarise_forecast(result), as_json)
    _save(out, lambda folder: report.write_forecast(result, folder, important))


@outcomes_app.command(
    rich_help_panel=_PANEL, help=tr("Apply a saved forecast to new patients, with its uncertainty.")
)
def predict(
    forecast: Annotated[Path, typer.Argument(help=tr("A forecast.json, or its folder."))],
    table: Annotated[Path, typer.Argument(help=tr("The new patients, with the same predictors."))],
    empty_mep: EmptyMep = "absent",
    as_json: options.Json = False,
) -> None:
    from bci_rt.analysis.outcomes.saved_forecast import apply_forecast, load_forecast

    model = load_forecast(forecast)
    patients, warnings = apply_forecast(model, _cohort(table, empty_mep))
    if as_json:
        record = model.model_dump(include={"target", "coverage", "mean"})
        print_json(record | {"patients": patients.to_dict("records"), "warnings": warnings})
    else:
        print(
            tr(
                "Forecast of {target}, with {coverage:.0%} intervals",
                target=model.target,
                coverage=model.coverage,
            )
        )
        print_frame(patients)
    warn(warnings)


def _cohort(table: Path, empty_mep: str, out: Path | None = None) -> "Cohort":
    from bci_rt.analysis.outcomes.cohort import read_cohort
    from bci_rt.reports.outcomes.report import check_report_folder

    if out is not None:
        check_report_folder(out, table)
    return read_cohort(table, empty_mep_is_absent=empty_mep == "absent")


def _show(record: dict[str, Any], summary: "Summary", as_json: bool) -> None:
    if as_json:
        print_json(record)
    else:
        print_summary(summary)
    warn(record["warnings"])


def _save(out: Path | None, write: Callable[[Path], None]) -> None:
    from bci_rt.analysis.outcomes.saved_forecast import FILE_NAME
    from bci_rt.jobs.files import clear_folder
    from bci_rt.results.output import REPORT

    if out is not None:
        note(*clear_folder(out, [FILE_NAME]))
        write(out)
        note(tr('The report is "{out}".', out=out / REPORT))
