"""Wildcards in paths, which Windows' shells leave to the program. Other values stay as typed."""

import functools
import glob
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import typer


def expand_paths(app: typer.Typer) -> None:
    """Make each command of ``app``, and of the groups under it, expand the paths that it gets."""
    for command in app.registered_commands:
        if command.callback and not hasattr(command.callback, "expands_paths"):
            command.callback = _expanding(command.callback)
    for group in app.registered_groups:
        if group.typer_instance:
            expand_paths(group.typer_instance)


def _expanding(command: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(command)
    def expanding(**values: Any) -> Any:
        return command(**{name: _expanded(value) for name, value in values.items()})

    vars(expanding)["expands_paths"] = True
    return expanding


def _expanded(value: Any) -> Any:
    if isinstance(value, list):
        return [match for item in value for match in _matches(item)]
    matches = _matches(value)
    return matches[0] if len(matches) == 1 else value


def _matches(value: Any) -> list[Any]:
    # A protocol or a driver is a name or a path, and so comes as text.
    if isinstance(value, str) and value.startswith(("~/", "~\\")):
        return [os.path.expanduser(value)]  # noqa: PTH111
    if not isinstance(value, Path):
        return [value]
    path = os.path.expanduser(value)  # noqa: PTH111 (pathlib refuses an unknown user)
    wild = ("*" in path or "?" in path) and not os.path.lexists(path)
    found = glob.glob(path.replace("[", "[[]"), recursive=True) if wild else []  # noqa: PTH207
    return [Path(match) for match in sorted(found) or [path]]
