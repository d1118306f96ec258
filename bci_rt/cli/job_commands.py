"""The command of a job: its flags come from its options model, and it prints the job's result."""

import inspect
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bci_rt.cli.app import DEVICES, RESULTS, SETTING_UP, STUDY_DATA
from bci_rt.cli.output import note, print_facts, print_json, print_table, progress_bar, warn
from bci_rt.cli.paths import expand_paths
from bci_rt.cli.wording import said
from bci_rt.core.messages import tr
from bci_rt.jobs import Result
from bci_rt.jobs.registry import JOBS

if TYPE_CHECKING:
    from bci_rt.jobs.options.base import Offered

#: Where the help lists a job, by its command or else by its group.
_PANELS = {
    **dict.fromkeys(("train", "retrain", "evaluate"), DEVICES),
    **dict.fromkeys(("report", "export"), RESULTS),
    **dict.fromkeys(("outcomes import", "outcomes table"), STUDY_DATA),
    "outcomes": tr("Statistics"),
    "study": SETTING_UP,
}


def job_command(name: str, *, with_flags: bool) -> Any:
    """Without its flags, which need pydantic, a command serves only to be listed in the help."""
    job = JOBS[name]

    def command(**values: Any) -> None:
        options = job.model.checked(values)
        with progress_bar(job.title) as progress:
            result = job.run(options, progress)
        _print_result(result, values.get("as_json", False))

    flags = [_parameter(one) for one in job.model.offered()] if with_flags else []
    vars(command)["__signature__"] = inspect.Signature(flags)
    command.__annotations__ = {flag.name: flag.annotation for flag in flags}
    words, alone = name.split(), typer.Typer(add_completion=False, rich_markup_mode="markdown")
    panel = _PANELS.get(name, _PANELS.get(words[0]))
    alone.command(words[-1], help=said(job.help), rich_help_panel=panel)(command)
    expand_paths(alone)
    return typer.main.get_command(alone)


def _parameter(one: "Offered") -> inspect.Parameter:
    about, widget = one.about, one.widget
    choices = "; ".join(
        f"`{code}`: {said(words)}"
        for code, words in about.choices.items()
        if widget.kind != "choice" or said(words).lower() != code.replace("-", " ")
    )
    sentences = (
        f"**{said(about.label)}.**",
        f"{choices}." if choices else "",
        said(about.help),
        said(widget.syntax),
        tr("Repeatable.") if widget.repeats and not about.positional else "",
    )
    shown: dict[str, Any] = {
        "help": " ".join(filter(None, sentences)),
        "metavar": about.metavar or widget.metavar,
        "min": about.limits[0],
        "max": about.limits[1],
        "rich_help_panel": said(one.section) or None,
    }
    flag = typer.Argument(**shown) if about.positional else typer.Option(f"--{one.flag}", **shown)
    default = {...: inspect.Parameter.empty, (): None}.get(one.default, one.default)
    kind = widget.typed_as | None if default is None else widget.typed_as
    return inspect.Parameter(
        one.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, flag]
    )


def _print_result(result: Result, as_json: bool) -> None:
    if as_json and result.record:
        print_json(result.record)
    for part in () if as_json else result.printed:
        if isinstance(part, str):
            print(said(part))
        elif isinstance(part, Mapping):
            print_facts(part)
        else:
            print_table(*part)
    warn(result.warnings)
    note(*result.notes, *result.saved)
    # Scripts read a report's path from stdout, and the app reads it from the last line.
    if result.path:
        print(result.path)
    if result.failure:
        raise result.failure
