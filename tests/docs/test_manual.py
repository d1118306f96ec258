"""The site's build, on a manual of a few pages. `tools/dev.py docs` builds the real one."""

import pytest

from tools.manual.__main__ import build

PAGES = {
    "README.md": "# Read me\n\n[Go](docs/guia.md#la-sesión), [news](CHANGELOG.md), [code](a.py)\n",
    "CHANGELOG.md": "# Changelog\n\n`[not](a-link.md)`\n",
    "a.py": "",
    "docs/index.md": "# Manual\n\n## All\n\n- [Guía](guia.md)\n- `README.md`\n- `CHANGELOG.md`\n",
    "docs/guia.md": "# Guía\n\n## La sesión\n",
}

# Sphinx's extensions use parts of it that are on their way out.
pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning", "ignore::PendingDeprecationWarning"
)


def built(root, added=()):
    (root / "docs").mkdir()
    for name, text in (*PAGES.items(), *added):
        with (root / name).open("a", encoding="utf-8") as file:
            file.write(f"{text}\n")
    return build(root.resolve())


def test_a_sound_manual_is_built_with_its_spanish_marked(tmp_path):
    assert built(tmp_path) == 0
    site = {p.stem: p.read_text(encoding="utf-8") for p in tmp_path.glob("build/manual/*.html")}
    assert 'lang="es"' in site["guia"] and 'lang="es"' not in site["index"]
    assert 'href="changelog.html"' in site["guia"]
    assert 'href="guia.html#la-sesion"' in site["readme"]


def test_each_kind_of_fault_is_named(tmp_path, capsys):
    faults = {
        "gone.md": ("docs/guia.md", "[page](gone.md)"),
        "gone.png": ("docs/guia.md", "![picture](gone.png)"),
        "far.png": ("docs/guia.md", "![picture](https://example.invalid/far.png)"),
        "../a.py": ("docs/guia.md", "[outside](../a.py)"),
        "own-anchor": ("docs/guia.md", "[anchor](#own-anchor)"),
        "other-anchor": ("README.md", "[anchor](docs/guia.md#other-anchor)"),
        "unlisted.md": ("docs/unlisted.md", "# Unlisted"),
    }
    assert built(tmp_path, faults.values()) == 1
    said = capsys.readouterr().err
    assert [name for name in faults if name not in said] == []


@pytest.mark.parametrize("link", ["[file](b.py)", "[anchor](docs/guia.md#gone)"])
def test_one_broken_link_in_the_readme_fails_the_build(tmp_path, link):
    assert built(tmp_path, [("README.md", link)]) == 1
