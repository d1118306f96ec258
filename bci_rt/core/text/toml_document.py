"""A TOML file that a program changes, with the comments and layout that people gave it."""

import tomllib
from collections.abc import Mapping
from typing import Any

import tomlkit
from tomlkit.items import AoT, Array, InlineTable

#: The keys from the top of the file, and places in lists of tables.
KeyPath = tuple[str | int, ...]


class TomlDocument:
    def __init__(self, text: str) -> None:
        self.text = text
        self.data: dict[str, Any] = tomllib.loads(text)

    def get(self, path: KeyPath) -> Any:
        """None if the file lacks it."""
        value: Any = self.data
        for key in path:
            if isinstance(value, dict) or (isinstance(value, list) and isinstance(key, int)):
                value = dict(enumerate(value) if isinstance(value, list) else value).get(key)
            else:
                return None
        return value

    def set(self, path: KeyPath, value: Any) -> None:
        """None removes the key. A place just past a list's end adds to the list."""
        if value == (old := self.get(path)) and isinstance(value, bool) == isinstance(old, bool):
            return
        if len(path) > 1 and not isinstance(self.get(path[:-1]), dict | list):
            self.set(path[:-1], [value] if isinstance(path[-1], int) else {path[-1]: value})
            return
        holder: Any = (document := tomlkit.parse(self.text))
        inline = False
        for key in path[:-1]:
            holder = holder[key]
            inline |= isinstance(holder, InlineTable | Array)
        if value is None:
            del holder[path[-1]]
        elif isinstance(holder, AoT | Array) and path[-1] == len(holder):
            holder.append(_item(value, inline=inline))
        else:
            # A table in place of a plain value stays on its line, or later keys would fall into it.
            replaces_value = old is not None and not isinstance(old, dict)
            holder[path[-1]] = _item(value, inline=inline or replaces_value)
        self.text = tomlkit.dumps(document)
        self.data = tomllib.loads(self.text)


def as_toml(value: Any) -> str:
    """A value as it stands after the equals sign."""
    return _item(value, inline=True).as_string()


def from_toml(text: str) -> Any:
    """The value that ``text`` spells, or else the text itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _item(value: Any, *, inline: bool) -> Any:
    if inline and isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update({key: _item(inner, inline=True) for key, inner in value.items()})
        return table
    if inline and isinstance(value, list | tuple):
        array = tomlkit.array()
        array.extend(_item(inner, inline=True) for inner in value)
        return array
    return tomlkit.item(value)
