"""``bci-rt analyze study``."""

from pathlib import Path
from typing import Annotated

import typer

from bci_rt.cli import analysis_options as shared
from bci_rt.cli.app import analyze_app
from bci_rt.cli.output import note, progress_bar
from bci_rt.core.messages import tr


@analyze_app.command(help=tr("Take a study's folder to its group figures and tests."))
def study(
    folder: Annotated[Path, typer.Argument(metavar="STUDY", help=tr("The study's folder."))],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help=tr("By default, STUDY/results."))
    ] = None,
    design: shared.People = None,
    ica_remove: shared.IcaRemove = None,
    limit: shared.Limit = None,
    exclude: shared.Exclude = None,
    reference_channel: shared.ReferenceChannel = None,
    mains: shared.Mains = None,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
) -> None:
    from bci_rt.core.recording import SourceOptions
    from bci_rt.jobs.study_results import StudyOptions, study_results

    preparation = shared.Flags(
        inputs=[],
        out=folder,
        ica_remove=ica_remove,
        limit=limit,
        exclude=exclude,
        reference_channel=reference_channel,
        mains=mains,
    ).preparation()
    with progress_bar(tr("Measuring sessions")) as progress:
        source = SourceOptions(reference=reference_channel)
        chosen = StudyOptions(folder, out, preparation, design, jobs, scheduler, source)
        notes, failure = study_results(chosen, progress)
    note(*notes)
    if failure:
        raise failure
