"""Where the protocols, the drivers and the manual that come with bci-rt are."""

from pathlib import Path
from typing import Literal


def shipped_folder(kind: Literal["protocols", "drivers", "docs"]) -> Path:
    """The folder inside the installed package or, in a checkout, the one beside it."""
    package = Path(__file__).resolve().parent.parent
    installed = package / "shipped" / kind
    return installed if installed.is_dir() else package.parent / kind
