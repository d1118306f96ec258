"""The sentences that the screens ask the catalogue for."""

import ast
from pathlib import Path

import bci_rt.ui

_TEXT_ARGUMENT = {"tr": 0, "later": 0, "say": 1}


def screen_sentences():
    found = {}
    for path in sorted(Path(bci_rt.ui.__file__).parent.rglob("*.py")):
        calls = [
            node
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in _TEXT_ARGUMENT
        ]
        for call in sorted(calls, key=lambda call: call.lineno):
            text = call.args[_TEXT_ARGUMENT[call.func.id]]
            if isinstance(text, ast.Constant):
                found.setdefault(text.value, path.stem)
    return found
