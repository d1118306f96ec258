"""Sphinx's settings. They are kept out of docs/, because the wheel ships that folder."""

from typing import Any

from sphinx.application import Sphinx

import bci_rt

project = "bci-rt"
release = bci_rt.__version__
language = "en"

extensions = ["myst_parser"]
# Headings get the anchors that GitHub gives them, and a link to any other is a warning.
myst_heading_anchors = 6
# Otherwise "--set" outside backticks would be shown with a dash.
smartquotes = False
highlight_language = "text"

html_theme = "furo"
html_title = f"bci-rt {release}"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_use_index = False
html_show_copyright = False
# A browser does not let a page that it opened from a file fetch the pages to quote from.
html_show_search_summary = False

#: The pages that are not in English.
_LANGUAGES = {"guia": "es"}


def _mark_language(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    context["language"] = _LANGUAGES.get(page, language)


def setup(app: Sphinx) -> None:
    app.connect("html-page-context", _mark_language)
