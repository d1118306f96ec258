"""``bci-rt check``, ``settle``, ``backup`` and ``restore``."""

from pathlib import Path
from typing import Annotated

import typer

from bci_rt.cli import options
from bci_rt.cli.app import RECORDS, app
from bci_rt.cli.output import print_json, progress_bar
from bci_rt.cli.study_group import Reason
from bci_rt.cli.wording import said
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, capital, tr
from bci_rt.core.shell import shell_quoted
from bci_rt.core.terms import term


@app.command(
    rich_help_panel=RECORDS,
    help=tr("List the stray files, conflicting entries and damage in a study or a data folder."),
)
def check(folder: options.Home, as_json: options.Json = False) -> None:
    from bci_rt.studies.findings import check_folder
    from bci_rt.studies.people import require_home

    require_home(folder)
    with progress_bar(tr("Checking")) as progress:
        findings = check_folder(folder, progress)
    if as_json:
        print_json(
            [
                {
                    "id": finding.id,
                    "kind": finding.kind,
                    "folder": str(finding.folder),
                    "text": finding.text,
                    "choices": [choice.words for choice in finding.choices],
                }
                for finding in findings
            ]
        )
    elif not findings:
        print(tr("The records are whole, and nothing is in dispute."))
    for finding in [] if as_json else findings:
        print(f"{said(capital(term(finding.kind)))}: {said(finding.text)}")
        for number, choice in enumerate(finding.choices, 1):
            print(f"  {number}. {said(choice.words)}")
        if finding.choices:
            where = f"{shell_quoted(finding.folder)} {finding.id}"
            print(tr("  To choose: bci-rt settle {where} NUMBER --reason TEXT", where=where))
    if findings:
        raise typer.Exit(1)


@app.command(rich_help_panel=RECORDS, help=tr("Answer a question that bci-rt check asked."))
def settle(
    folder: options.Home,
    question: Annotated[str, typer.Argument(help=tr("The question's id."))],
    choice: Annotated[int, typer.Argument(metavar="NUMBER", help=tr("The number of your choice."))],
    reason: Reason,
    by: options.By = None,
) -> None:
    from bci_rt.studies import findings
    from bci_rt.studies.people import require_home

    require_home(folder)
    print(tr("Settled: {choice}.", choice=findings.settle(folder, question, choice, reason, by)))


@app.command(
    rich_help_panel=RECORDS,
    help=tr("Back up a study or a data folder as one zip file, and check the copy."),
)
def backup(
    folder: options.Home,
    out: Annotated[
        Path, typer.Option(metavar="FILE.zip", help=tr("A new file, on another drive."))
    ],
) -> None:
    from bci_rt.studies.backup import back_up
    from bci_rt.studies.people import require_home

    require_home(folder)
    if out.is_dir():
        raise InputError(_('"{path}" is a folder.', path=out), _("Name another file."))
    with progress_bar(tr("Backing up")) as progress:
        count = len(back_up(folder, out, progress).members)
    print(tr("Backed up and checked {count} files: {path}", count=count, path=out))


@app.command(rich_help_panel=RECORDS, help=tr("Unpack a backup as a new folder, and check it."))
def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE.zip", help=tr("A backup."))],
    out: Annotated[Path, typer.Option(metavar="FOLDER", help=tr("A new or empty folder."))],
) -> None:
    from bci_rt.studies import backup

    with progress_bar(tr("Restoring")) as progress:
        made = backup.restore(file, out, progress).made
    print(tr("Restored the backup of {time}: {path}", time=f"{made:%Y-%m-%d %H:%M}", path=out))
