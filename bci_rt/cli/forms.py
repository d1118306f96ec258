"""The commands that the app offers as forms, as JSON: ``python -m bci_rt.cli.forms``.

The app runs the very command that it shows, so a new flag needs no new widget.
"""

import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args, get_origin

from bci_rt.cli.main import gathered_commands
from bci_rt.cli.output import print_json

#: Which commands of a group are offered, where not all are.
_OFFERED: dict[tuple[str, ...], tuple[str, ...]] = {
    (): ("report", "analyze", "outcomes", "export", "study"),
    ("study",): ("simulate",),
}
#: The Participants page enters scores, and a form prints no JSON.
_LEFT_OUT = ("enter", "as_json", "help")


def forms(command: Any, words: tuple[str, ...]) -> Iterator[dict[str, Any]]:
    if inner := getattr(command, "commands", None):
        for name in _OFFERED.get(words, inner):
            if name not in _LEFT_OUT and not inner[name].hidden:
                yield from forms(inner[name], (*words, name))
        return
    declared = inspect.signature(command.callback).parameters
    offered = (p for p in command.params if p.name not in _LEFT_OUT and not p.hidden)
    fields = [_field(parameter, declared[parameter.name]) for parameter in offered]
    yield {"words": words, "about": command.help, "fields": fields}


def _field(parameter: Any, declared: inspect.Parameter) -> dict[str, Any]:
    """The types come from the function, since Typer's own differ between its versions."""
    default, parts = declared.default, list(_parts(get_args(declared.annotation)[0]))
    return {
        "name": parameter.name,
        "flag": parameter.opts[0] if parameter.param_type_name == "option" else "",
        "about": parameter.help or "",
        "example": parameter.metavar or "",
        "default": str(default) if type(default) in (int, float, str) else "",
        "required": default is declared.empty,
        "many": list in parts,
        "choices": [part for part in parts if isinstance(part, str)],
        "kind": next((kind.__name__ for kind in (bool, float, Path) if kind in parts), ""),
    }


def _parts(annotation: Any) -> Iterator[Any]:
    yield get_origin(annotation) or annotation
    for inner in get_args(annotation):
        yield from _parts(inner)


if __name__ == "__main__":
    print_json(list(forms(gathered_commands(), ())))
