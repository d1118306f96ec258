"""Reading descriptions from the source, and writing them as Markdown.

The app's viewer shows code in a heading as small text, and a line break in a list as a new item, so
the pages have neither.
"""

import ast
import functools
import re
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
_WIDTH = 120


class Undescribed(Exception):
    """Names a key, flag or parameter that has no description."""


def introduction(page: str) -> str:
    """The part of a page that is written by hand."""
    return (Path(__file__).parent / "introductions" / page).read_text(encoding="utf-8").strip()


@functools.cache
def _source(module: str) -> str:
    return ROOT.joinpath(*module.split(".")).with_suffix(".py").read_text(encoding="utf-8")


def definition(module: str, name: str) -> ast.ClassDef | ast.FunctionDef:
    """A class or function as its module's source has it. Nothing is imported."""
    return next(n for n in ast.parse(_source(module)).body if getattr(n, "name", "") == name)


def field_comments(module: str, owner: str) -> dict[str, str]:
    """For each annotated field of a class, the ``#:`` comment above it, or ""."""
    lines, comments = _source(module).split("\n"), {}
    for node in definition(module, owner).body:
        if isinstance(node, ast.AnnAssign):
            first = last = node.lineno - 1
            while lines[first - 1].lstrip().startswith("#:"):
                first -= 1
            words = (line.strip().removeprefix("#:").strip() for line in lines[first:last])
            comments[ast.unparse(node.target)] = " ".join(words)
    return comments


def markdown(text: str) -> str:
    """One paragraph of a docstring or a comment. A mention of docs/PAGE.md becomes a link."""
    text = " ".join(text.split()).replace("``", "`")
    return re.sub(r"\bdocs/([\w-]+\.md)", lambda page: _links()[page[1]], text)


@functools.cache
def _links() -> dict[str, str]:
    """Each page's link, with the title that the contents give it."""
    contents = (ROOT / "docs" / "index.md").read_text(encoding="utf-8")
    found = re.findall(r"^- (\[.+?\]\((.+?)\))", contents, re.MULTILINE)
    return {page: link for link, page in found}


def fill(text: str, first: str = "", later: str = "") -> str:
    """Break lines, but not within code or a link, nor where the next line would begin a list."""
    text = re.sub(
        r"`[^`]*`|\[[^]]*]\(| (?=[-+*>#]+ |\d+[.)]( |$))", lambda m: m[0].replace(" ", "\0"), text
    )
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    ).replace("\0", " ")


def paragraphs(docstring: str) -> list[str]:
    return [fill(markdown(part)) for part in docstring.split("\n\n") if part.strip()]


def entry(term: str, meaning: str) -> str:
    """An item of a list."""
    return fill(f"{term}: {meaning}", "- ", "  ")


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    escaped = ([cell.replace("|", "\\|") for cell in row] for row in (header, *rows))
    lines = [f"| {' | '.join(row)} |" for row in escaped]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def listed(words: Iterable[str], last: str = "or") -> str:
    *others, final = words
    return f"{', '.join(others)} {last} {final}" if others else final


def number(value: float) -> str:
    return f"{value:.12g}"


def limits(low: float | None, high: float | None) -> str:
    """The words for a range that includes both its ends."""
    if low is not None and high is not None:
        return f"from {number(low)} to {number(high)}"
    if low is not None:
        return f"at least {number(low)}"
    return "" if high is None else f"at most {number(high)}"
