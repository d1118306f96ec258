"""Keeping a source file's name, which is often the patient's, out of sessions and models."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any
from xml.sax.saxutils import escape

from bci_rt.core.messages import Message
from bci_rt.core.recording import SourceOptions
from bci_rt.decoding.model import Inputs, Model
from bci_rt.runtime.feeds import Feed
from bci_rt.storage.unnamed import is_unnamed, stored_name, without_folder_names

#: The fields of a model, and the keys of its summary, that can name what it was trained on.
NAMING_RECORDINGS = ("recordings", "cross_validation", "notes", "warnings")
#: How the source id of a stream from ``bci-rt play`` begins. Such a stream has its file's name.
_PLAYED = re.compile(r"<source_id>bci-rt-(simulate-)?play-")
_FILE_NAME = re.compile(r".+\.[A-Za-z]\w{1,6}")


@dataclass(frozen=True)
class SourceNames:
    """The name that a session stores for its source, and the names that it must not store."""

    source: str
    #: What takes the place of each private name. Longer names come first.
    replaced: Mapping[str, str]

    def hide(self, value: Any) -> Any:
        """A message or a JSON value without the private names. Messages stay translatable."""
        if not self.replaced:
            return value
        if isinstance(value, Message):
            return value.of(value.template, self.hide(dict(value.values)))
        if isinstance(value, dict):
            return {key: self.hide(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return type(value)(map(self.hide, value))
        if isinstance(value, PurePath):
            return self.replaced.get(value.name, self.source)
        if isinstance(value, str):
            names = "|".join(map(re.escape, self.replaced))
            return re.sub(rf"(?<!\w)({names})(?!\w)", lambda m: self.replaced[m[0]], value)
        return value

    def hide_in_header(self, xml: str) -> str:
        """An LSL stream's description, without the private names in its name and source id."""
        names = SourceNames(self.source, {escape(k): v for k, v in self.replaced.items()})
        return re.sub(r"(?<=<name>)[^<]*|(?<=<source_id>)[^<]*", lambda m: names.hide(m[0]), xml)


def source_names(file: Path | None, feed: Feed, model: Model | None) -> SourceNames:
    """A file is stored as ``file-1a2b3c4d.edf``, after the start of its SHA-256."""
    source, replaced = feed.name, {}
    if file:
        source = stored_name(file) if file.is_file() else "folder"
        names = (str(file.resolve()), str(file), file.name, feed.name)
        replaced = {name: source for name in names if name.strip(".")}
    elif _PLAYED.search(feed.header_xml):
        source = replaced[feed.name] = "played-recording"
    # Models of earlier releases hold the names of their files.
    for number, name in enumerate(model.recordings if model else (), 1):
        if _FILE_NAME.fullmatch(name) and not is_unnamed(name):
            replaced.setdefault(name, f"calibration-{number}{Path(name).suffix}")
    return SourceNames(source, _longest_first(replaced))


def without_file_names(model: Model, replaced: Mapping[str, str]) -> Model:
    """The model with each recording's name ``replaced``, wherever it is named."""
    names = SourceNames("", _longest_first(replaced))
    hidden = {key: names.hide(getattr(model, key)) for key in NAMING_RECORDINGS}
    return model.model_copy(update=hidden)


def unnamed_inputs(folder: Path, paths: Iterable[Path], source: SourceOptions) -> Inputs:
    """The way from a model's folder to its calibration, with files under their stored names."""
    ways = Inputs.seen_from(folder, paths, source).paths
    return Inputs(paths=tuple(map(without_folder_names, ways)), source=source)


def _longest_first(replaced: Mapping[str, str]) -> dict[str, str]:
    return dict(sorted(replaced.items(), key=lambda item: -len(item[0])))
