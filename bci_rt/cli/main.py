"""The ``bci-rt`` command: gathers the commands and turns failures into one message."""

import importlib
import io
import pkgutil
import sys
from collections.abc import Collection
from contextlib import ExitStack
from typing import Any

import typer

from bci_rt.cli import commands
from bci_rt.cli.app import app
from bci_rt.cli.for_the_app import end_with_the_app, started_by_the_app
from bci_rt.cli.job_commands import job_command
from bci_rt.cli.paths import expand_paths
from bci_rt.cli.wording import FLAGS, said
from bci_rt.core.child import exit_without_collecting
from bci_rt.core.errors import BciError, explain
from bci_rt.core.messages import current_language, languages, reader
from bci_rt.core.shell import VERBATIM
from bci_rt.core.windows import log_without_console
from bci_rt.jobs.registry import JOBS


def gathered_commands(typed: Collection[str] | None = None) -> Any:
    """The group of all the commands. Given the ``typed`` words, only their job gets its flags."""
    # The help lists commands in the order in which they are added.
    for name in ("demo", "run", *(m.name for m in pkgutil.iter_modules(commands.__path__))):
        importlib.import_module(f"{commands.__name__}.{name}")
    expand_paths(app)
    root: Any = typer.main.get_command(app)
    for name in JOBS:
        words = name.split()
        group = root.commands[words[0]] if len(words) > 1 else root
        wanted = typed is None or all(word in typed for word in words)
        group.add_command(job_command(name, with_flags=wanted))
    return root


def main(arguments: list[str] | None = None) -> None:
    """Run the command line and exit with its status."""
    log_without_console()
    exit_without_collecting()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A Windows pipe's code page lacks some of the characters in names and units.
            stream.reconfigure(errors="replace")
    if started_by_the_app():
        end_with_the_app()
    arguments = sys.argv[1:] if arguments is None else arguments
    arguments = arguments[1:] if arguments[:1] == [VERBATIM] else arguments
    command = gathered_commands(arguments)
    try:
        with reader(rewordings=FLAGS), ExitStack() as stack:
            if current_language() in languages()[1:]:
                from bci_rt.cli.framework import translated_typer

                stack.enter_context(translated_typer(command))
            command(arguments, prog_name="bci-rt", windows_expand_args=False)
    except BciError as error:
        print(said(error.message), file=sys.stderr)
        sys.exit(error.exit_status)
    except OSError as error:
        print(said(explain(error)), file=sys.stderr)
        sys.exit(2 if error.filename else 1)
