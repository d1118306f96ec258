"""Every job, by its command. This loads neither their options nor their work until asked."""

import pkgutil
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.jobs import Progress, Result, unwatched

if TYPE_CHECKING:
    from bci_rt.jobs.options.base import Options


class Job(NamedTuple):
    """The title is for the app and the progress bar, and the help is for every face."""

    title: str
    help: str
    #: As "module:name", in `bci_rt.jobs.options` and in `bci_rt.jobs`.
    model_name: str
    function_name: str

    @property
    def model(self) -> "type[Options]":
        return pkgutil.resolve_name(f"bci_rt.jobs.options.{self.model_name}")

    def run(self, options: "Options", progress: Progress = unwatched) -> Result:
        _refuse_huge_workbooks(options)
        return pkgutil.resolve_name(f"bci_rt.jobs.{self.function_name}")(options, progress)


def _refuse_huge_workbooks(options: "Options") -> None:
    """A job's libraries take seconds to load, and a refusal need not wait for them."""
    for __, value in options:
        for path in value if isinstance(value, list | tuple) else [value]:
            if isinstance(path, Path) and path.suffix.lower() == ".xlsx" and path.is_file():
                from bci_rt.core.text.workbook import check_size

                try:
                    check_size(path, path)
                except InputError:
                    raise
                except Exception:  # The job itself explains a damaged workbook.
                    continue


#: In the order of the app's list and of the help.
JOBS = {
    "analyze erd": Job(
        _("Desynchronisation (ERD)"),
        _("Event-related desynchronisation during imagery, and its slope across sessions."),
        "eeg:ErdOptions",
        "analyse:erd",
    ),
    "analyze coherence": Job(
        _("Coherence"),
        _("Magnitude-squared coherence between channels, during imagery or throughout."),
        "eeg:CoherenceOptions",
        "analyse:coherence",
    ),
    "analyze pli": Job(
        _("Phase lag index"),
        _("Phase lag index between channels, and its change from baseline to response."),
        "eeg:PliOptions",
        "analyse:pli",
    ),
    "analyze pdc": Job(
        _("Directed coherence (PDC)"),
        _("Partial directed coherence: which channel drives which."),
        "eeg:PdcOptions",
        "analyse:pdc",
    ),
    "analyze features": Job(
        _("Resting measures"),
        _("Spectral, non-linear and Hjorth measures of each channel, per condition."),
        "eeg:FeatureOptions",
        "analyse:features",
    ),
    "analyze compare": Job(
        _("Compare groups or visits"),
        _("Compare visits, conditions, arms or groups across people, with effect sizes."),
        "compare:CompareOptions",
        "compare:compare",
    ),
    "analyze electrodes": Job(
        _("Best electrodes for attention"),
        _("Rank the combinations of electrode rows for one person's attention index."),
        "decoders:ElectrodeOptions",
        "electrodes:rank_electrodes",
    ),
    "analyze mep": Job(
        _("Measure and import MEPs"),
        _("Motor evoked potentials: amplitude, latency and area, with a plot of each sweep."),
        "meps:MepOptions",
        "meps:measure_meps",
    ),
    "analyze study": Job(
        _("A study's group results"),
        _("Analyse a whole study, and write its group figures and tests."),
        "eeg:StudyOptions",
        "study_results:study_results",
    ),
    "report": Job(
        _("Report, with the comparison of arms"),
        _("Write report.html for a session or a whole study."),
        "studies:ReportOptions",
        "report:report",
    ),
    "outcomes import": Job(
        _("Outcomes: import a table of scores"),
        _("Import scores, strength tries and MEP values from a table: all of them, or none."),
        "studies:ImportOptions",
        "clinical:import_entries",
    ),
    "outcomes table": Job(
        _("Outcomes: a study's table of patients"),
        _("Build the table of each patient's variables and slopes, and the outcome report."),
        "studies:TableOptions",
        "clinical:outcome_table",
    ),
    "outcomes compare": Job(
        _("Outcomes: compare visits"),
        _(
            "Compare visits with Lilliefors' test of normality, then Friedman's and "
            "Nemenyi's tests."
        ),
        "outcomes:VisitOptions",
        "outcomes:compare_visits",
    ),
    "outcomes regress": Job(
        _("Outcomes: regression"),
        _("Fit a linear model, and test it on left-out patients."),
        "outcomes:RegressOptions",
        "outcomes:regress",
    ),
    "outcomes stepwise": Job(
        _("Outcomes: stepwise regression"),
        _("Choose predictors stepwise, and test the choice on left-out and shuffled patients."),
        "outcomes:StepwiseOptions",
        "outcomes:regress_stepwise",
    ),
    "outcomes forecast": Job(
        _("Outcomes: make a forecast"),
        _("Forecast an outcome with extremely randomised trees, and test it against the mean."),
        "outcomes:ForecastOptions",
        "outcomes:make_forecast",
    ),
    "outcomes predict": Job(
        _("Outcomes: apply a forecast"),
        _("Apply a saved forecast to new patients, with its uncertainty."),
        "outcomes:PredictOptions",
        "outcomes:predict",
    ),
    "train": Job(
        _("Decoder: train"),
        _("Train a decoder on calibration sessions or recordings, and test it against chance."),
        "decoders:TrainOptions",
        "train:train",
    ),
    "retrain": Job(
        _("Decoder: train again without some electrodes"),
        _("Train a model again from its stored calibration, without electrodes that have failed."),
        "decoders:RetrainOptions",
        "retrain:retrain",
    ),
    "evaluate": Job(
        _("Decoder: evaluate"),
        _("Score a model on other recordings, as a live run would."),
        "decoders:EvaluateOptions",
        "train:evaluate",
    ),
    "export": Job(
        _("Export as BIDS"),
        _("Export a session or a study as a BIDS EEG dataset. A blinded study stays blinded."),
        "studies:ExportOptions",
        "export:export",
    ),
    "study simulate": Job(
        _("Try a study on simulated people"),
        _("Try the plan on simulated people, in a copy of the study. It stays blinded."),
        "studies:SimulateOptions",
        "simulate:simulate_study",
    ),
}
