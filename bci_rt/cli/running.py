"""Running a session from the command line, in a window or in the terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from bci_rt.cli.options import check_language
from bci_rt.cli.output import note
from bci_rt.core.errors import InputError
from bci_rt.core.messages import reader, tr
from bci_rt.core.windows import firewall_notice
from bci_rt.runtime.inbox import Inbox
from bci_rt.ui.display import require_display

if TYPE_CHECKING:
    from bci_rt.runtime.outputs.snapshot import Ended
    from bci_rt.runtime.process.client import LoopProcess
    from bci_rt.runtime.request import SessionRequest


@dataclass(frozen=True)
class WindowOptions:
    language: str | None = None
    monitor: int | None = None
    photodiode: bool = False

    def __post_init__(self) -> None:
        check_language(self.language)


@contextmanager
def stoppable() -> Iterator[Inbox]:
    """From here on, Ctrl+C and a termination request end the session in good order."""
    inbox = Inbox()
    with inbox.stopping_on_signals():
        yield inbox


def run_request(request: "SessionRequest", window: WindowOptions, inbox: Inbox) -> None:
    """Run the session, write its report, and exit with its status unless that is 0."""
    if inbox.stopping:
        return
    if request.realtime and request.stream and "participant" in request.tags:
        _ask_about_clock(request.out)
    if request.realtime and not request.file and (notice := firewall_notice()):
        note(notice)
    if request.file and request.port and not request.screen:
        note(tr("A device keeps real time, so the file is played at its own pace."))
    if request.screen:
        from bci_rt.runtime.process.client import LoopProcess

        ended = _in_window(LoopProcess.start(request), window)
    else:
        ended = _in_terminal(request, inbox)
    if ended.recorded:
        from bci_rt.studies.session import end_session

        # The session is whole without that entry, and a full disk has been reported already.
        with suppress(OSError, InputError):
            end_session(request.out)
        if ended.how != "bad-input":
            _summarise(request.out, window.language)
        _report(request.out, window.language, quiet=bool(ended.exit_status))
    _finish(ended)


def _ask_about_clock(out: Path) -> None:
    """A script has nobody to answer, so there the doubt is only told."""
    from bci_rt.studies.clock import clock_doubt
    from bci_rt.studies.home import Home
    from bci_rt.studies.people import home_of

    folder = home_of(out)
    if doubt := clock_doubt(Home(folder) if folder else None):
        note(doubt)
        if sys.stdin and sys.stdin.isatty():
            typer.confirm(tr("Is this computer's date right?"), abort=True, err=True)


def show_again(folder: Path, speed: float, window: WindowOptions | None) -> None:
    """Replay a session in a window or, with no ``window``, in the terminal."""
    from bci_rt.cli.terminal import terminal_view
    from bci_rt.runtime.process.client import LoopProcess
    from bci_rt.runtime.replay.playback import play_back
    from bci_rt.storage.meta import read_meta

    protocol = read_meta(folder).protocol
    if window:
        require_display()
        ended = _in_window(LoopProcess.replay(folder, speed), window, replay=True)
    else:
        with stoppable() as inbox, terminal_view(protocol, live=True) as show:
            ended = play_back(folder, speed, inbox, show, traces=False)
    _finish(ended)


def _finish(ended: "Ended") -> None:
    if ended.message:
        note(ended.message)
    if ended.exit_status:
        raise typer.Exit(ended.exit_status)


def _in_window(loop: "LoopProcess", window: WindowOptions, replay: bool = False) -> "Ended":
    try:
        from bci_rt.ui.participant.standalone import show_session

        return show_session(
            loop,
            window.language,
            monitor=window.monitor,
            photodiode=window.photodiode,
            replay=replay,
            tell=note,
        )
    finally:
        loop.close()


def _in_terminal(request: "SessionRequest", inbox: Inbox) -> "Ended":
    from bci_rt.cli.terminal import terminal_view
    from bci_rt.runtime.session import run_session

    with terminal_view(request.protocol, live=request.realtime, file=request.file) as show:
        return run_session(request, inbox, show)


def _summarise(folder: Path, language: str | None) -> None:
    """Say how the session went. It goes to stderr, since scripts read the two lines on stdout."""
    from bci_rt.reports.session import summary
    from bci_rt.results.session_result import read_result
    from bci_rt.storage.session import open_session

    # The report names whatever keeps the tables from being read.
    with suppress(OSError, InputError), reader(language):
        session = open_session(folder)
        result = read_result(session, hidden=session.meta.blinded)
        facts = [*summary.outcome_facts(result), *summary.signal_facts(result)]
        note(*summary.warnings(result), *(fact.in_words for fact in facts), summary.meaning(result))


def _report(folder: Path, language: str | None, *, quiet: bool) -> None:
    from bci_rt.jobs.report import write_report

    try:
        path = write_report(folder, language=language)
    except (OSError, InputError) as error:
        if not quiet:
            note(tr("The session is saved, but its report is not: {error}", error=error))
    else:
        if not quiet:
            print(tr("Session saved in {folder}", folder=folder))
            print(tr("Report: {path}", path=path))
