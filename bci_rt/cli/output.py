"""How commands print: results on stdout, notes and progress on stderr."""

import json
import math
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from bci_rt.cli.for_the_app import started_by_the_app
from bci_rt.cli.wording import said
from bci_rt.core.messages import _, languages, show
from bci_rt.ui.child import PROGRESS


def note(*texts: str) -> None:
    """Tell the user what is not the command's result, a line for each."""
    for text in texts:
        print(said(text), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    note(*(_("Warning: {warning}", warning=warning) for warning in warnings))


def confirmed(question: str) -> bool:
    """Ask, and take yes in English or in any language of the catalogues, or its first letter."""
    note(question)
    words = [show(_("yes"), language) for language in languages()]
    words += [
        unicodedata.normalize("NFD", word).encode("ascii", "ignore").decode() for word in words
    ]
    return sys.stdin.readline().strip().lower() in {*words, *(word[:1] for word in words)} - {""}


def print_json(value: Any) -> None:
    """Print strict JSON, with null for numbers that are not finite."""
    print(json.dumps(_plain(value), indent=2, allow_nan=False))


def print_facts(facts: Mapping[str, str]) -> None:
    """Print names and their values, side by side."""
    width = max(len(said(name)) for name in facts)
    for name, value in facts.items():
        print(f"{said(name):<{width}}  {said(value)}")


def print_table(
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    title: str = "",
    *,
    piped_width: int = 200,
) -> None:
    """Print a table whose cells are never read as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    columns = (Column(said(name), overflow="fold") for name in header)
    table = Table(*columns, title=said(title) or None, title_justify="left", box=box.SIMPLE_HEAD)
    for row in rows:
        table.add_row(*(said(cell) if isinstance(cell, str) else str(cell) for cell in row))
    width = None if sys.stdout.isatty() else piped_width
    Console(markup=False, emoji=False, highlight=False, width=width).print(table)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """Show a bar on stderr. Call the result with (done, total)."""
    if started_by_the_app():
        yield lambda done, total: print(f"{PROGRESS}{done} {total}", file=sys.stderr, flush=True)
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    console = Console(stderr=True)
    bar = Progress(console=console, redirect_stdout=False)
    task = bar.add_task(escape(said(description)), total=None)

    def update(done: int, total: int) -> None:
        # Starting late keeps an empty bar from standing above an error about the input.
        if not bar.live.is_started:
            bar.start()
        bar.update(task, completed=done, total=total)

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()


def _plain(value: Any) -> Any:
    if isinstance(value, str):
        return said(value, "en")
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
