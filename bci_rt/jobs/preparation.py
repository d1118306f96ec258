"""From the options of cleaning to what is done to each recording."""

from dataclasses import replace

from bci_rt.analysis.eeg.review import parse_removal
from bci_rt.analysis.eeg.signal import LIMIT_UV, Preparation
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Option
from bci_rt.jobs.options.eeg import Cleaning
from bci_rt.results.study_settings import StudySettings
from bci_rt.studies.study import Study


def make_preparation(options: Cleaning, ica: bool | None = None) -> Preparation:
    """``ica`` finds components even if none is removed. By default, "none" does that."""
    usual_limit_uv = LIMIT_UV if options.reject else 0.0
    uncleaned = (options.ica_remove or "").lower() == "none"
    return options.fill(
        Preparation,
        # Whoever names the reference electrode asks for the average that restores it.
        reference="average" if options.reference_channel else options.reference,
        filtered=not options.no_filter,
        ica=uncleaned if ica is None else ica,
        removal=None if options.ica_remove is None else parse_removal(options.ica_remove),
        limit_uv=usual_limit_uv if options.limit_uv is None else options.limit_uv,
        keep_artifacts=options.keep_artifacts or uncleaned or not options.reject,
        regions=options.regions or options.freesurfer is not None,
        freesurfer=options.freesurfer.absolute() if options.freesurfer else None,
    )


def study_settings(study: Study, options: Cleaning, ica: bool | None = None) -> StudySettings:
    """At the electrodes: of a study's analyses, only the resting one goes into cortical regions."""
    preparation = replace(make_preparation(options, ica), regions=False, freesurfer=None)
    check_components(preparation, several=True)
    return StudySettings(preparation, study.plan.as_published, options.limit_uv is not None)


def check_components(preparation: Preparation, *, several: bool) -> None:
    """Refuse components' numbers for several recordings."""
    if several and preparation.removal and preparation.removal.numbers:
        raise InputError(
            _(
                "Each recording has its own components, so one list of numbers cannot serve "
                "them all."
            ),
            _(
                'Mark them in the "remove" column of ica.csv, and give that file to {flag}.',
                flag=Option("ica-remove"),
            ),
        )
