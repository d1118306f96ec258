"""Copy the manual's pages for Sphinx, adding what plain Markdown cannot say.

The pages in docs/ hold no directives, since GitHub and the app show them too. So the side bar is
made here from the list in docs/index.md, and the pages at the top of the checkout join the others.
"""

import re
import shutil
from collections.abc import Iterator
from pathlib import Path

#: The pages at the top of the checkout, and their names in the site.
_OUTSIDE = {
    "README.md": "readme.md",
    "CHANGELOG.md": "changelog.md",
    "CONTRIBUTING.md": "contributing.md",
}
#: Code is matched first, so that what only looks like a link inside it is passed over.
_LINK = re.compile(
    r"^ *```(?s:.*?)^ *```|`[^`]*`"
    r"|(?P<picture>!?)\[(?P<words>[^\[\]]*(?:\[[^\[\]]*\][^\[\]]*)*)\]"
    r"\((?P<path>[^)#\s]+)(?P<anchor>#[^)\s]*)?\)",
    re.MULTILINE,
)


def gather(root: Path, into: Path) -> list[str]:
    """Fill the new folder ``into``. Gives the broken links that Sphinx would not notice."""
    shutil.copytree(root / "docs", into)
    outside = {root / name: copy for name, copy in _OUTSIDE.items() if (root / name).is_file()}
    pages = {page: page.name for page in sorted((root / "docs").glob("*.md"))} | outside
    problems: list[str] = []
    for page, name in pages.items():
        text = _relinked(page, root, problems)
        if name == "index.md":
            for original, copy in outside.items():
                text = text.replace(f"- `{original.name}`", f"- [{_title(original)}]({copy})")
            text += "".join(_side_bar(text))
        (into / name).write_text(text, encoding="utf-8")
    return problems


def _title(page: Path) -> str:
    return {"README": "Overview"}.get(page.stem, page.stem.capitalize())


def _relinked(page: Path, root: Path, problems: list[str]) -> str:
    """The page's text, with its links as the site needs them. Sphinx checks their anchors."""
    docs = root / "docs"

    def relink(link: re.Match[str]) -> str:
        path = link["path"]
        if not path or (re.match(r"https?:|mailto:", path) and not link["picture"]):
            return link[0]
        target = (page.parent / path).resolve()
        if not target.exists():
            fault = "is not in the checkout"
        elif target.is_relative_to(docs):
            return _link(link, target.relative_to(docs).as_posix())
        elif page.parent == docs or link["picture"]:
            fault = "is outside docs/, so the app and the site lack it"
        elif target.parent == root and target.name in _OUTSIDE:
            return _link(link, _OUTSIDE[target.name])
        else:
            # A link from the README to the code works on GitHub, and the site has only its words.
            return link["words"]
        line = link.string.count("\n", 0, link.start()) + 1
        problems.append(f"{page.relative_to(root).as_posix()}:{line}: {path} {fault}.")
        return link["words"]

    return _LINK.sub(relink, page.read_text(encoding="utf-8"))


def _link(link: re.Match[str], path: str) -> str:
    return f"{link['picture']}[{link['words']}]({path}{link['anchor'] or ''})"


def _side_bar(contents: str) -> Iterator[str]:
    """A hidden toctree for each section of the contents, with the page that opens each item."""
    for section in re.split(r"^## ", contents, flags=re.MULTILINE)[1:]:
        items = re.findall(r"^- \[(.+?)\]\(([\w-]+)\.md\)", section, re.MULTILINE)
        entries = "".join(f"{title} <{name}>\n" for title, name in items)
        caption = section.partition("\n")[0]
        yield f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n"
