"""docs/api.md, from the numpy docstrings of the names in bci_rt/__init__.pyi.

The source is read and not imported, so that no library's version can change the page.
"""

import ast
import re
from collections.abc import Iterator

import bci_rt
from tools.reference import text

_SECTIONS = {
    "Running a session": ("run", "start"),
    "Reading and checking data": ("open_session", "open_recording", "verify", "repair"),
    "Analyses and decoders": ("analyze", "train", "evaluate", "ImageryClassifier"),
    "Errors": ("BciError", "InputError", "Fault"),
}
#: The members of returned objects that are promised for good, and each method's promised
#: parameters. Add to this with care, and never take from it.
_PROMISED = {
    "bci_rt.storage.session:Session": "path meta ticks() events(interrupted) recording() streams() "
    "device_log()",
    "bci_rt.runtime.process.script:LiveSession": "path ended poll() mark(text,duration_s) "
    "pause() resume() stop()",
    "bci_rt.core.recording:Recording": "name rate_hz n_samples duration_s labels() "
    "microvolts(labels,start,stop) events gaps to_mne()",
    "bci_rt.core.recording:Event": "onset_s duration_s name fields",
}
_CODE_WIDTH = 80


def page() -> Iterator[str]:
    stub = ast.parse((text.ROOT / "bci_rt" / "__init__.pyi").read_bytes())
    imports = (node for node in stub.body if isinstance(node, ast.ImportFrom))
    modules = {alias.name: f"bci_rt.{node.module}" for node in imports for alias in node.names}
    if odd := set(bci_rt.__all__) ^ {name for names in _SECTIONS.values() for name in names}:
        raise LookupError(f"bci_rt.__all__ and _SECTIONS differ in {sorted(odd)}.")
    yield text.introduction("api.md")
    for heading, names in _SECTIONS.items():
        yield f"## {heading}"
        for name in names:
            yield f"### {name}"
            yield from described(text.definition(modules[name], name))
    yield "## Objects that the functions return"
    yield "You get these objects from the functions above. Do not import their classes."
    for place, members in _PROMISED.items():
        yield from _returned(*place.split(":"), members.split())


def described(node: ast.ClassDef | ast.FunctionDef) -> Iterator[str]:
    """A function's or a class's signature and docstring."""
    prose, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", _docstring(node), flags=re.MULTILINE)
    sections = dict(zip(parts[::2], map(_items, parts[1::2]), strict=True))
    function = node if isinstance(node, ast.FunctionDef) else _method(node, "__init__")
    # Users catch the errors, and never make one.
    if function and node.name not in _SECTIONS["Errors"]:
        words = _parameters(function)
        yield f"```python\n{_call(f'bci_rt.{node.name}', words)}\n```"
        explained = {name for name, __, meaning in sections.get("Parameters", ()) if meaning}
        if lacking := {word.partition("=")[0] for word in words} - explained - {"*"}:
            raise text.Undescribed(f"The parameter {min(lacking)} of {node.name}")
    if function is node and "Returns" not in sections:
        raise text.Undescribed(f"What {node.name} returns")
    yield from text.paragraphs(prose)
    for title, items in sections.items():
        yield f"**{title}**"
        yield "\n".join(
            text.entry(f"{_term(name)} ({kind})" if kind else _term(name), meaning)
            for name, kind, meaning in items
        )


def _term(name: str) -> str:
    linked = [*_SECTIONS["Errors"], *(place.partition(":")[2] for place in _PROMISED)]
    return f"[`{name}`](#{name.lower()})" if name in linked else f"`{name}`"


def _docstring(node: ast.ClassDef | ast.FunctionDef) -> str:
    if not (docstring := ast.get_docstring(node)):
        raise text.Undescribed(node.name)
    return docstring


def _items(section: str) -> list[tuple[str, str, str]]:
    """The name, type and meaning of each item in a section of a numpy docstring."""
    found = re.findall(r"^(\S.*?)(?: : (.*))?$((?:\n +.*)*)", section, re.MULTILINE)
    return [(name, kind, text.markdown(meaning)) for name, kind, meaning in found]


def _method(owner: ast.ClassDef, name: str) -> ast.FunctionDef | None:
    return next((n for n in owner.body if isinstance(n, ast.FunctionDef) and n.name == name), None)


def _parameters(function: ast.FunctionDef) -> list[str]:
    """As in the signature, without ``self`` and the annotations."""
    for argument in ast.walk(function.args):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    words = re.split(r", (?=\*|\w+(?:=|,|$))", ast.unparse(function.args))
    return [word for word in words if word not in ("self", "")]


def _call(name: str, words: list[str]) -> str:
    line = f"{name}({', '.join(words)})"
    lines = [f"{name}(", *(f"    {word}," for word in words), ")"]
    return line if len(line) <= _CODE_WIDTH else "\n".join(lines)


def _returned(module: str, name: str, members: list[str]) -> Iterator[str]:
    """Only the first paragraph of each docstring is shown. The rest is for developers."""
    owner, comments = text.definition(module, name), text.field_comments(module, name)
    yield f"### {name}"
    yield text.paragraphs(_docstring(owner))[0]
    entries = []
    for member in members:
        shown, is_called, promised = member.rstrip(")").partition("(")
        method = _method(owner, shown)
        meaning = _docstring(method).split("\n\n")[0] if method else comments[shown]
        if not meaning:
            raise text.Undescribed(f"{name}.{shown}")
        if is_called:
            words = {word.partition("=")[0]: word for word in _parameters(method)}
            kept = [words[one] for one in promised.split(",") if one]
            shown += f"({', '.join(['*', *kept] if kept and '*' in words else kept)})"
        entries.append(text.entry(f"**`.{shown}`**", text.markdown(meaning)))
    yield "\n".join(entries)
