"""The therapists' guides name what the app really shows."""

import re

import pytest

from bci_rt.core.messages import CATALOGUES
from bci_rt.core.shipped import shipped_folder
from tools.catalogue import read, templates

DOCS = shipped_folder("docs")
PAGES = {"guide.md": "en", "guia.md": "es", "app.md": "en"}


def one_line(text):
    return " ".join(text.split())


def wordings(language):
    """Each text of the app, and each opening of one that ends at a punctuation mark or a value."""
    texts = templates()
    if language != "en":
        catalogue = read(CATALOGUES / f"{language}.po")
        texts = {catalogue[text].string for text in texts if text in catalogue}
    return {
        text[: end.start()]
        for text in map(one_line, texts)
        for end in re.finditer(r"[.,:]| [({]|$", text)
    }


@pytest.mark.parametrize("page", PAGES)
def test_every_bold_label_is_the_apps_own(page):
    bold = set(re.findall(r"\*\*(.+?)\*\*", one_line((DOCS / page).read_text("utf-8"))))
    assert bold
    assert sorted(bold - wordings(PAGES[page])) == []


def test_the_spanish_guide_has_the_same_steps_warnings_and_pictures():
    english, spanish = ((DOCS / page).read_text("utf-8") for page in ("guide.md", "guia.md"))
    step_or_row = re.compile(r"^(\d+\.|\|) ", re.MULTILINE)
    assert step_or_row.findall(spanish) == step_or_row.findall(english)
    pictures = re.findall(r"\((images/.+)\.png\)", english)
    assert re.findall(r"\((images/.+)-es\.png\)", spanish) == pictures
    assert all((DOCS / f"{name}{end}.png").is_file() for name in pictures for end in ("", "-es"))
