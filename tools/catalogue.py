"""Bring every translation in bci_rt/locale up to date with the source, and list what it lacks.

python -m tools.catalogue [NEW_LANGUAGE]
"""

import ast
import sys
import tomllib
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

from bci_rt.core.messages import CATALOGUES

#: The functions whose literal is a template, and which arguments those are.
_KEYWORDS = dict.fromkeys(("_", "later", "tr"), slice(1)) | {
    "tr_in": slice(1, 2),
    "plural": slice(1, 3),
    "option": slice(2),
    "argument": slice(2),
}


def templates() -> set[str]:
    """Read from the syntax trees: before Python 3.12, Babel does not look inside f-strings."""
    found = shipped_texts()
    for path in CATALOGUES.parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
                given = node.args[_KEYWORDS.get(node.func.id, slice(0))]
                found |= {one.value for one in given if isinstance(one, ast.Constant)}
    return found - {""}


def shipped_texts() -> set[str]:
    """The titles and the English texts in the shipped protocols, drivers, plans and scales."""

    def texts(table):
        for key, value in table.items() if isinstance(table, dict) else enumerate(table):
            if isinstance(value, dict | list):
                yield from texts(value)
            elif key in ("en", "title"):
                yield value

    root = CATALOGUES.parent.parent
    patterns = (
        "protocols/*.toml",
        "drivers/*/driver.toml",
        "bci_rt/studies/templates/*.toml",
        "bci_rt/core/scales.toml",
    )
    paths = (path for pattern in patterns for path in root.glob(pattern))
    return {text for path in paths for text in texts(tomllib.loads(path.read_text("utf-8")))}


def read(path: Path) -> Catalog:
    if not path.is_file():
        nobody = dict.fromkeys(("msgid_bugs_address", "last_translator", "language_team"), "none")
        return Catalog(
            path.stem, project="bci-rt", version="1", header_comment="", fuzzy=False, **nobody
        )
    with path.open("rb") as file:
        return read_po(file)


def write(path: Path, catalog: Catalog) -> None:
    """Sorted, and with no line numbers, so that a change to the code changes only its own lines."""
    with path.open("wb") as file:
        write_po(file, catalog, width=0, no_location=True, sort_output=True, ignore_obsolete=True)


def update(catalog: Catalog) -> list[str]:
    """Add and drop templates, and give those that have no translation."""
    wanted = templates()
    for gone in {message.id for message in catalog if message.id} - wanted:
        catalog.delete(gone)
    for template in wanted:
        if template not in catalog:
            catalog.add(template)
    return sorted(str(m.id) for m in catalog if m.id and (m.fuzzy or not m.string))


def main() -> None:
    for path in {*CATALOGUES.glob("*.po"), *(CATALOGUES / f"{code}.po" for code in sys.argv[1:])}:
        catalog = read(path)
        for template in update(catalog):
            print(f"{path.name} lacks: {template!r}")
        write(path, catalog)


if __name__ == "__main__":
    main()
