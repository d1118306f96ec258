"""docs/commands.md, from the Typer app, which holds the jobs' commands too."""

import inspect
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

from bci_rt.cli.main import gathered_commands
from tools.reference import text

#: The flags that are described once: for each heading, a command that has them all, and their
#: names. A command that has such a flag with another meaning or default keeps it in its own table.
_SHARED = {
    "Reading a source": ("run", "labels unit rate xdf-stream reference-channel"),
    "Running a session": (
        "run",
        "stream file headless language monitor photodiode seed accept-restart",
    ),
    "Other programs and equipment": ("run", "publish osc markers commands record triggers"),
    "Driving a device": ("run", "device port arm override"),
    "Channels and cleaning": (
        "analyze pli",
        "channels exclude reference mains no-filter reject limit ica-remove "
        "keep-artifacts regions freesurfer",
    ),
    "Many recordings": ("analyze pli", "names pool jobs scheduler"),
    "A participant's details": (
        "study enrol",
        "affected-hand affected-leg stroke-date age sex diagnosis attends",
    ),
    "Audit trail": ("study correct", "reason by"),
    "Output for scripts": ("info", "json"),
}
_PLACEHOLDERS = {int: "N", float: "NUMBER", Path: "PATH", bool: ""}


@dataclass(frozen=True)
class Parameter:
    """Two are the same if they have the same flag and meaning."""

    #: "--out", or "" for an argument.
    flag: str
    #: As it is typed, such as "--out DIR".
    usage: str = field(compare=False)
    #: A job's name for it, as in the app's form, or "".
    label: str = field(compare=False)
    meaning: str
    required: bool = field(compare=False)


def page() -> Iterator[str]:
    root = gathered_commands()
    commands = {path: (one, parameters(path, one)) for path, one in _walk(root, "bci-rt")}
    shared = {
        {one.flag: one for one in commands[f"bci-rt {name}"][1]}[f"--{flag}"]: heading
        for heading, (name, flags) in _SHARED.items()
        for flag in flags.split()
    }
    yield text.introduction("commands.md")
    yield "## All commands"
    yield _overview(root, "bci-rt")
    for path, (command, own) in commands.items():
        yield f"{'#' * len(path.split())} {path}"
        yield text.fill(command.help)
        if hasattr(command, "commands"):
            yield _overview(command, path)
        else:
            yield from _command(path, own, shared)
    yield "## Shared flags"
    yield "Each command above names those of these flags that it takes."
    for heading in _SHARED:
        yield f"### {heading}"
        yield _table([one for one in shared if shared[one] == heading])


def _visible(group: Any) -> dict[str, Any]:
    inner = getattr(group, "commands", {})
    return {name: inner[name] for name in sorted(inner) if not inner[name].hidden}


def _walk(group: Any, path: str) -> Iterator[tuple[str, Any]]:
    for name, command in _visible(group).items():
        if not command.help:
            raise text.Undescribed(f"The command {path} {name}")
        yield f"{path} {name}", command
        yield from _walk(command, f"{path} {name}")


def _link(words: str, heading: str) -> str:
    anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
    return f"[{words}](#{anchor})"


def _overview(group: Any, path: str) -> str:
    rows = [(_link(f"`{n}`", f"{path} {n}"), c.help) for n, c in _visible(group).items()]
    return text.table(("Command", "What it does"), rows)


def _command(path: str, own: list[Parameter], shared: dict[Parameter, str]) -> Iterator[str]:
    words = [one.usage if one.required else f"[{one.usage}]" for one in own if not one.flag]
    words += [one.usage for one in own if one.flag and one.required]
    words += ["[FLAGS]"] if any(one.flag and not one.required for one in own) else []
    yield f"```text\n{' '.join([path, *words])}\n```"
    if rows := [one for one in own if one not in shared]:
        yield _table(sorted(rows, key=lambda one: (bool(one.flag), not one.required)))
    groups = [
        text.fill(f"{_link(heading, heading)}: {', '.join(flags)}", "- ", "  ")
        for heading in _SHARED
        if (flags := [f"`{one.flag}`" for one in shared if one in own and shared[one] == heading])
    ]
    if groups:
        yield "Shared flags:"
        yield "\n".join(groups)


def _table(rows: list[Parameter]) -> str:
    first = "Flag" if all(one.flag for one in rows) else "Argument or flag"
    cells = ((f"`{one.usage}`", f"{one.label} {one.meaning}".strip()) for one in rows)
    return text.table((first, "Meaning"), cells)


def parameters(path: str, command: Any) -> list[Parameter]:
    """Read from the function's annotations, since what Typer makes of them varies by version."""
    if not command.params:
        return []
    function = inspect.unwrap(command.callback)
    hints = get_type_hints(function, include_extras=True)
    declared = inspect.signature(function).parameters
    found = []
    for one in command.params:
        if not one.help:
            raise text.Undescribed(f"{one.opts[0]} of {path}")
        if not one.hidden:
            found.append(_parameter(one, hints[one.name], declared[one.name].default))
    return found


def _parameter(one: Any, annotation: Any, default: Any) -> Parameter:
    kind, info = get_args(annotation)
    repeats = False
    while get_args(kind) and get_origin(kind) is not Literal:
        repeats |= get_origin(kind) is list
        kind = get_args(kind)[0]
    choices, placeholder = [str(choice) for choice in get_args(kind)], info.metavar or ""
    if "|" in placeholder:
        choices, placeholder = placeholder.split("|"), ""
    is_flag = one.param_type_name == "option"
    if is_flag:
        usual = "CHOICE" if choices else _PLACEHOLDERS.get(kind, one.name.upper())
        placeholder = placeholder or usual
        usage = f"{', '.join([*one.opts, *one.secondary_opts])} {placeholder}".strip()
    else:
        name = (placeholder or one.name.upper()).removesuffix("...")
        usage = (name[1:-1] if name.startswith("[") else name) + ("..." if repeats else "")
    required = default is inspect.Parameter.empty
    label, help = re.fullmatch(r"(\*\*.*?\*\*|) ?(.*)", one.help).groups()
    sentences = [_with_choices(help, choices) if choices else help]
    if bounds := text.limits(info.min, info.max):
        sentences.append(f"Range: {bounds.removeprefix('from ')}.")
    if not (required or default is None or default is False or default == ""):
        shown = text.number(default) if isinstance(default, float) else default
        sentences.append(f"Default: `{shown}`.")
    return Parameter(one.opts[0] if is_flag else "", usage, label, " ".join(sentences), required)


def _with_choices(help: str, choices: list[str]) -> str:
    """A job's help opens with words for some of its choices. They go in the list of them all."""
    glosses = re.match(r"(`[^`]+`: [^;.]+[;.] )*", help)[0]
    words = dict(re.findall(r"`(.+?)`: ([^;.]+)", glosses))
    each = (f"`{one}` ({words[one]})" if one in words else f"`{one}`" for one in choices)
    return f"{help.removeprefix(glosses)} Choose {text.listed(each)}."
