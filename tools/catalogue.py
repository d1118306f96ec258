"""Bring every translation in bci_rt/locale up to date with the source, and list what it lacks.

python -m tools.catalogue [NEW_LANGUAGE]
"""

import sys
import tomllib
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po, write_po

from bci_rt.core.messages import CATALOGUES

#: The functions whose literal is a template, and which argument that is.
_KEYWORDS = {"_": None, "later": None, "tr": None, "tr_in": (2,), "plural": (2, 3)}


def templates() -> set[str]:
    found = extract_from_dir(CATALOGUES.parent, [("**.py", "python")], keywords=_KEYWORDS)
    forms = (entry[2] if isinstance(entry[2], tuple) else (entry[2],) for entry in found)
    return {template for form in forms for template in form if template} | shipped_texts()


def shipped_texts() -> set[str]:
    """The titles and the English texts in the shipped protocols, drivers and study plans."""

    def texts(table):
        for key, value in table.items() if isinstance(table, dict) else enumerate(table):
            if isinstance(value, dict | list):
                yield from texts(value)
            elif key in ("en", "title"):
                yield value

    root = CATALOGUES.parent.parent
    patterns = ("protocols/*.toml", "drivers/*/driver.toml", "bci_rt/studies/templates/*.toml")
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
