"""Scrambling that keeps a blinded value from being read by accident.

The key travels with the text, so this stops a glance or a search and not a determined reader.
"""

import base64
import hashlib
import json
import secrets
import zlib
from typing import Any

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _

_KEY_BYTES = 16


def seal(value: Any, size: int = 0) -> str:
    """Scramble a JSON value, padded to a multiple of ``size`` bytes to hide its length."""
    plain = json.dumps(value).encode()
    if size:
        plain += b" " * (-len(plain) % size)
    key = secrets.token_bytes(_KEY_BYTES)
    return base64.b64encode(key + _masked(plain + _check(plain), key)).decode()


def unseal(text: str) -> Any:
    """Undo `seal`."""
    try:
        data = base64.b64decode(text)
    except ValueError:
        data = b""
    body = _masked(data[_KEY_BYTES:], data[:_KEY_BYTES])
    if len(body) <= 4 or _check(body[:-4]) != body[-4:]:
        raise InputError(_("A sealed value is damaged."), _("Restore its file from a backup."))
    return json.loads(body[:-4])


def _check(plain: bytes) -> bytes:
    return zlib.crc32(plain).to_bytes(4)


def _masked(data: bytes, key: bytes) -> bytes:
    mask = hashlib.shake_256(key).digest(len(data))
    return (int.from_bytes(data) ^ int.from_bytes(mask)).to_bytes(len(data))
