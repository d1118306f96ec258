"""Typer's own words in the reader's language: its help's headings, and its complaints."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, get_args, get_origin

import typer.core
from typer import rich_utils

from bci_rt.core.messages import later, tr
from bci_rt.core.terms import listed

_PLACEHOLDERS = (
    later("ADDRESS"), later("BAND"), later("CLASS"), later("CODE"), later("COLUMN"), later("DATE"),
    later("DIR"), later("DRIVER"), later("INPUT"), later("KEY"), later("LIST"), later("MEASURE"),
    later("MODEL"), later("NAME"), later("OUT"), later("PATTERN"), later("SECONDS"),
    later("STUDY"), later("TABLE"), later("TEXT"), later("VALUE"),
    later("PROTOCOL"), later("UNIT"),
)  # fmt: skip


@contextmanager
def translated_typer(command: Any) -> Iterator[None]:
    """Typer has no catalogue to choose, so its constants and two of its functions are replaced."""
    english = dict(vars(rich_utils))
    vars(rich_utils).update(
        DEFAULT_STRING=tr("[default: {}]"),
        REQUIRED_LONG_STRING=tr("[required]"),
        ARGUMENTS_PANEL_TITLE=tr("Arguments"),
        OPTIONS_PANEL_TITLE=tr("Options"),
        COMMANDS_PANEL_TITLE=tr("Commands"),
        ERRORS_PANEL_TITLE=tr("Error"),
        ABORTED_TEXT=tr("Aborted."),
        RICH_HELP=tr("Try [blue]'{command_path} {help_option}'[/] for help."),
    )
    show_error = rich_utils.rich_format_error

    def show_reworded(error: Any) -> None:
        if complaint := _complaint(error):
            error.format_message = lambda: complaint
        show_error(error)

    vars(rich_utils).update(rich_format_error=show_reworded)
    _translate_command(command)
    try:
        yield
    finally:
        vars(rich_utils).update(english)


def _translate_command(command: Any) -> None:
    help_option = command.get_help_option

    def translated_help_option(context: Any) -> Any:
        if option := help_option(context):
            option.help = tr("Show this message and exit.")
        return option

    def format_usage(context: Any, formatter: Any) -> None:
        pieces = " ".join(command.collect_usage_pieces(context))
        formatter.write_usage(context.command_path, pieces, tr("Usage:") + " ")

    command.get_help_option, command.format_usage = translated_help_option, format_usage
    for parameter in command.params:
        if parameter.metavar:
            parameter.metavar = re.sub(
                r"[A-Z]+", lambda word: _in_capitals(word[0]), parameter.metavar
            )
    command.options_metavar = tr("[OPTIONS]")
    if isinstance(command, typer.core.TyperGroup):
        command.subcommand_metavar = tr("COMMAND [ARGS]...")
        for inner in command.commands.values():
            _translate_command(inner)


def _in_capitals(word: str) -> str:
    return tr(word) if word in _PLACEHOLDERS else word


def _complaint(error: Any) -> str:
    """Worded again from the error's type and fields. The types are not public, hence by name."""
    kind, parameter = type(error).__name__, getattr(error, "param", None)
    if kind == "NoSuchOption":
        hint = tr("Did you mean {close}?", close=listed(error.possibilities or (), either=True))
        cause = tr("There is no option {name}.", name=error.option_name)
        return f"{cause} {hint}" if error.possibilities else cause
    if kind == "BadOptionUsage":
        return tr("{name} lacks its value, or takes none.", name=error.option_name)
    if parameter is not None:
        is_option = parameter.param_type_name == "option"
        name = parameter.opts[0] if is_option else parameter.metavar or parameter.name.upper()
        if kind == "MissingParameter":
            return tr("{name} is missing.", name=name)
        return f"{tr('The value of {name} cannot be used.', name=name)} {_takes(parameter)}"
    if kind != "UsageError":
        return ""
    if commands := getattr(error.ctx.command, "commands", None):
        names = (name for name, command in commands.items() if not command.hidden)
        return tr("Give one of the commands {names}.", names=listed(names, either=True))
    return tr("There are too many arguments. Put a name with spaces in quotes.")


def _takes(parameter: Any) -> str:
    """Older versions of Typer keep no annotation here."""
    kind = getattr(getattr(parameter, "type_descriptor", None), "annotation", None)
    if get_origin(kind) is Literal:
        return tr("Use one of {names}.", names=", ".join(map(str, get_args(kind))))
    if kind not in (int, float):
        return tr("See what it takes with --help.")
    number = tr("It takes a whole number.") if kind is int else tr("It takes a number.")
    ends = {"≥": getattr(parameter, "min", None), "≤": getattr(parameter, "max", None)}
    bounds = ", ".join(f"{sign} {end:g}" for sign, end in ends.items() if end is not None)
    return f"{number} ({bounds})" if bounds else number
