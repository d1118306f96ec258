"""Results that are slow to make, made once for all the workers of a run."""

import functools
import hashlib
import inspect
import pickle
from pathlib import Path

from filelock import FileLock

#: Set by tests/conftest.py. Outside a run of the tests there is none.
folder: Path | None = None


def once(make):
    """Like `functools.cache`. The arguments need a stable repr, and the result must pickle."""

    @functools.cache
    def stored(*arguments):
        if folder is None:
            return make(*arguments)
        key = hashlib.sha256(repr((make.__module__, make.__name__, arguments)).encode())
        path = folder / f"{key.hexdigest()[:16]}.pickle"
        with FileLock(path.with_suffix(".lock")):
            if not path.exists():
                path.write_bytes(pickle.dumps(make(*arguments)))
        return pickle.loads(path.read_bytes())

    @functools.wraps(make)
    def call(*arguments, **named):
        bound = inspect.signature(make).bind(*arguments, **named)
        bound.apply_defaults()
        return stored(*bound.args)

    return call
