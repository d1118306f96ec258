"""A ZIP file with a list of its contents and their hashes, for backups and for moving a person."""

import hashlib
import os
import zipfile
import zlib
from collections.abc import Callable, Mapping
from datetime import datetime
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import IO, Literal

from pydantic import AwareDatetime, ValidationError

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.private import open_private
from bci_rt.core.settings import Settings
from bci_rt.core.terms import quoted
from bci_rt.core.versioned import refuse_newer
from bci_rt.core.writing import move

FORMAT_VERSION = 1
_MANIFEST = "bci-rt-contents.json"
_PIECE_BYTES = 1 << 20

Kind = Literal["backup", "person"]
Progress = Callable[[int, int], None] | None


class Member(Settings):
    sha256: str
    modified_ns: int


class Manifest(Settings):
    """What a bundle holds."""

    format_version: int = FORMAT_VERSION
    kind: Kind
    made: AwareDatetime
    #: By their paths in the bundle. None is an empty folder.
    members: dict[str, Member | None]
    #: For a person: their permanent id, and that of their study if they are in one.
    person: str = ""
    study: str = ""


class _Version(Settings, extra="ignore"):
    format_version: int


def write_bundle(
    out: Path,
    kind: Kind,
    members: Mapping[str, Path | bytes],
    progress: Progress = None,
    **about: str,
) -> Manifest:
    """Write a bundle and read it back. It appears under its name only once it is proven whole."""
    if out.exists():
        raise InputError(
            _('"{path}" exists already, and is never overwritten.', path=out),
            _("Name another file."),
        )
    out.parent.mkdir(parents=True, exist_ok=True)
    partial = out.with_name(f".{out.name}.{os.getpid()}.partial")
    try:
        listed: dict[str, Member | None] = {}
        with open_private(partial) as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                for done, (name, content) in enumerate(members.items(), 1):
                    listed[name] = _store(archive, name, content)
                    if progress:
                        progress(done, len(members))
                made = datetime.now().astimezone()
                manifest = Manifest(kind=kind, made=made, members=listed, **about)  # type: ignore[arg-type]
                archive.writestr(_MANIFEST, manifest.model_dump_json(indent=1))
            file.flush()
            os.fsync(file.fileno())
        unpack_bundle(partial, kind, None)
        move(partial, out)
    finally:
        partial.unlink(missing_ok=True)
    return manifest


def unpack_bundle(path: Path, kind: Kind, into: Path | None, progress: Progress = None) -> Manifest:
    """Check every file against its hash and, unless ``into`` is None, write it there."""
    if not path.is_file():
        raise InputError(_('There is no file "{path}".', path=path), _("Check the path."))
    try:
        with zipfile.ZipFile(path) as archive:
            content = archive.read(_MANIFEST)
            refuse_newer(
                _Version.model_validate_json(content).format_version, FORMAT_VERSION, quoted(path)
            )
            manifest = Manifest.model_validate_json(content)
            if manifest.kind != kind:
                raise InputError(
                    _('"{path}" holds one person, and is no backup.', path=path)
                    if kind == "backup"
                    else _('"{path}" is a backup of a whole folder.', path=path),
                    _("Import it as a person.")
                    if kind == "backup"
                    else _("Restore it to a new folder."),
                )
            for done, (name, member) in enumerate(manifest.members.items(), 1):
                _extract(archive, name, member, into)
                if progress:
                    progress(done, len(manifest.members))
    except (
        zipfile.BadZipFile,
        zlib.error,
        KeyError,
        EOFError,
        NotImplementedError,
        ValidationError,
    ):
        raise InputError(
            _('"{path}" is damaged, or was not made by bci-rt.', path=path),
            _("Use another copy of it."),
        ) from None
    return manifest


def _store(archive: zipfile.ZipFile, name: str, content: Path | bytes) -> Member | None:
    if isinstance(content, bytes):
        archive.writestr(name, content)
        return Member(sha256=hashlib.sha256(content).hexdigest(), modified_ns=0)
    if content.is_dir():
        return None
    with content.open("rb") as source, archive.open(name, "w", force_zip64=True) as target:
        return Member(sha256=_copy(source, target), modified_ns=content.stat().st_mtime_ns)


def _extract(archive: zipfile.ZipFile, name: str, member: Member | None, into: Path | None) -> None:
    if any(p.anchor or ".." in p.parts for p in (PurePosixPath(name), PureWindowsPath(name))):
        raise zipfile.BadZipFile(name)
    if member is None:
        if into:
            (into / name).mkdir(parents=True, exist_ok=True)
        return
    with archive.open(name) as source:
        if into:
            (path := into / name).parent.mkdir(parents=True, exist_ok=True)
            with path.open("wb") as target:
                digest = _copy(source, target)
                target.flush()
                os.fsync(target.fileno())
            # The newest of a person's models is told by its time.
            os.utime(path, ns=(member.modified_ns, member.modified_ns))
        else:
            digest = _copy(source, None)
    if digest != member.sha256:
        raise zipfile.BadZipFile(name)


def _copy(source: IO[bytes], target: IO[bytes] | None) -> str:
    digest = hashlib.sha256()
    while piece := source.read(_PIECE_BYTES):
        digest.update(piece)
        if target:
            target.write(piece)
    return digest.hexdigest()
