"""Parting two sessions that a sync has put in one folder.

Two computers that record the same step, unaware of each other, name its folder alike. The sync
then keeps both versions of each file, and the hashes in each session.json say which is whose.
"""

import json
import re
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from bci_rt.core.private import make_private_folder
from bci_rt.core.writing import move
from bci_rt.storage.meta import ADAPTED, META, MODEL, SEALED, SEALED_HANDOVER
from bci_rt.storage.verify import sha256_of

#: Begins the name of a folder that is being filled or deleted. Nothing looks for sessions in it.
UNFINISHED = ".untangling-"


@dataclass(frozen=True)
class _Claim:
    """One version of session.json, and the hashes that it gives by file name."""

    path: Path
    hashes: dict[str, str]


def untangle(folder: Path) -> None:
    """Give each session in ``folder`` a folder of its own, named after this one and its id.

    Nothing happens to a folder with one session, or until every session's files have arrived.
    The old folder goes last, so after a kill this only has to be called again.
    """
    claims = _claims(folder)
    if len(claims) < 2:
        return
    hashes = {path: sha256_of(path) for path in folder.iterdir() if path.is_file()}
    by_hash = {digest: path for path, digest in hashes.items()}
    if not all(c.hashes and set(c.hashes.values()) <= by_hash.keys() for c in claims.values()):
        return
    files = {identity: _files_of(claim, by_hash) for identity, claim in claims.items()}
    taken = {hashes[path] for own in files.values() for path in own.values()}
    # A report is written again when it is wanted. Anything else, such as marks, must not be lost.
    others = [
        path
        for path in folder.iterdir()
        if not (hashes.get(path) in taken or path.match("*report*.html"))
    ]
    for identity, own in files.items():
        if claims[identity].path.name == META:
            own = {path.name: path for path in others} | own
        if not (target := folder.with_name(f"{folder.name}_{identity[:6]}")).exists():
            _fill(target, own)
    going = folder.with_name(f"{UNFINISHED}{folder.name}")
    shutil.rmtree(going, ignore_errors=True)
    move(folder, going)
    shutil.rmtree(going)


def _claims(folder: Path) -> dict[str, _Claim]:
    """By session id. The usual name comes first."""
    claims: dict[str, _Claim] = {}
    for path in sorted(folder.glob("*session*.json*"), key=lambda path: path.name != META):
        with suppress(ValueError, KeyError, TypeError):
            meta = json.loads(path.read_bytes())
            hashes, identity = dict(meta["sha256"]), meta["tags"]["session_id"]
            # Its own hash is of its other keys, and not of the file.
            hashes.pop(META, None)
            if hashes and meta["model"]:
                hashes[MODEL] = meta["model"]["sha256"]
            plain = all(re.fullmatch(r"\w[\w.]*", word) for word in (identity, *hashes))
            if plain:
                claims.setdefault(identity, _Claim(path, hashes))
    return claims if any(claim.path.name == META for claim in claims.values()) else {}


def _files_of(claim: _Claim, by_hash: dict[str, Path]) -> dict[str, Path]:
    """A session's files by their usual names. One with no hash is named like its session.json."""
    files = {META: claim.path, **{name: by_hash[digest] for name, digest in claim.hashes.items()}}
    before, __, after = claim.path.name.replace(".json", "{}", 1).partition("session")
    for name in map(Path, (SEALED, SEALED_HANDOVER, ADAPTED)):
        path = claim.path.with_name(before + name.stem + after.replace("{}", name.suffix))
        if path.is_file():
            files[name.name] = path
    return files


def _fill(target: Path, files: dict[str, Path]) -> None:
    staging = target.with_name(f"{UNFINISHED}{target.name}")
    shutil.rmtree(staging, ignore_errors=True)
    make_private_folder(staging)
    for name, path in files.items():
        (shutil.copytree if path.is_dir() else shutil.copy2)(path, staging / name)
    move(staging, target)
