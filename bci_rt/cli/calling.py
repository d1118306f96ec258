"""Calling ``bci-rt analyze`` from Python, so that its flags have one meaning and one check."""

import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from bci_rt.cli.main import gathered_commands
from bci_rt.cli.wording import FLAGS
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, reader
from bci_rt.core.writing import plain_cell
from bci_rt.results.output import RESULTS, write_results

#: The names that the rest of the API has for these flags.
_FLAG_OF = {"events": "event", "bands": "band", "rate_hz": "rate", "settings": "set"}
#: Columns that hold names, even where those look like numbers.
_NAMES = (
    "recording",
    "participant",
    "visit",
    "condition",
    "channel",
    "source",
    "target",
    "band",
    "arm",
    "first",
    "second",
)


def call_analysis(
    kind: str, inputs: Any, out: str | Path | None, flags: Mapping[str, Any]
) -> pd.DataFrame:
    """``inputs`` is a list of paths, or a table."""
    kinds = gathered_commands().commands["analyze"].commands
    if kind not in kinds:
        raise InputError(
            _('There is no analysis "{kind}".', kind=kind),
            _("Use one of {names}.", names=", ".join(kinds)),
        )
    known = {name: option for option in kinds[kind].params for name in option.opts}
    # More processes would each run the user's script again, unless it guards against that.
    words = ["--jobs=1"] * ("--jobs" in known)
    for name, value in flags.items():
        flag = "--" + _FLAG_OF.get(name, name).replace("_", "-")
        if flag not in known:
            names = [other[2:].replace("-", "_") for other in known if other.startswith("--")]
            raise InputError(
                _('Analysis "{kind}" has no option "{name}".', kind=kind, name=name),
                _("Use one of {names}.", names=", ".join(names)),
            )
        words += _words(flag, value, repeats=known[flag].multiple)
    with tempfile.TemporaryDirectory() as scratch:
        if isinstance(inputs, pd.DataFrame):
            inputs = [write_results(inputs, Path(scratch, "table.csv"))]
        folder = Path(scratch, "out") if out is None else Path(out)
        try:
            context = kinds[kind].make_context(
                kind, [*words, f"--out={folder}", "--", *map(str, inputs)]
            )
        except Exception as error:
            if not hasattr(error, "format_message"):
                raise
            raise InputError(error.format_message()) from None
        with context, reader(rewordings=FLAGS):
            kinds[kind].invoke(context)
        # If another program has the table open, the new one is beside it.
        tables = [folder / RESULTS, *folder.glob("results-[0-9]*.csv")]
        return _read(max(tables, key=lambda path: path.stat().st_mtime))


def _words(flag: str, value: Any, *, repeats: bool) -> Iterator[str]:
    if value is True:
        yield flag
    elif isinstance(value, Mapping):
        yield from (f"{flag}={name}={_text(part)}" for name, part in value.items())
    elif (
        repeats
        and isinstance(value, list | tuple)
        and not any(isinstance(v, int | float) for v in value)
    ):
        yield from (f"{flag}={_text(part)}" for part in value)
    elif value is not None and value is not False:
        yield f"{flag}={_text(value)}"


def _text(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _read(path: Path) -> pd.DataFrame:
    names = dict.fromkeys(_NAMES, plain_cell)
    return pd.read_csv(path, converters=names, keep_default_na=False, na_values=[""])
