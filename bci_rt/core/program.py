"""Which program this is, for stored results that only the same program may reuse."""

import functools
import hashlib
from pathlib import Path

import bci_rt


@functools.cache
def program_digest() -> str:
    """Changes with the source and its translations, since a clone keeps one version for long."""
    root, digest = Path(bci_rt.__file__).parent, hashlib.sha256(bci_rt.__version__.encode())
    for path in sorted([*root.rglob("*.py"), *root.glob("locale/*.po")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()
