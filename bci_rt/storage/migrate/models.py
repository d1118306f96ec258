"""Models of format version 1, which release 0.1.0 wrote."""

from contextlib import suppress
from pathlib import Path

from bci_rt.core.errors import InputError
from bci_rt.core.identity import Identity, common_identity
from bci_rt.decoding.model import Model
from bci_rt.storage.meta import read_meta


def recall_identity(model: Model, sessions: Path) -> Identity:
    """A version 1 model names only its calibrations, which may still be among ``sessions``."""
    if model.identity == Identity():
        with suppress(InputError):
            metas = {name: read_meta(sessions / Path(name).name) for name in model.recordings}
            if metas:
                return common_identity(
                    [(n, meta.identity) for n, meta in metas.items()], hand=False
                )
    return model.identity
