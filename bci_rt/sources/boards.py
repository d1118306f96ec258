"""BrainFlow's library, and what it says about each board."""

import platform
import warnings
from collections.abc import Mapping
from typing import Any

from bci_rt.core.errors import InputError, missing_extra
from bci_rt.core.messages import _


def load_brainflow() -> Any:
    """The module ``brainflow.board_shim``, with its library loaded."""
    try:
        from brainflow import board_shim
    except ImportError:
        raise missing_extra(_("The bridge"), "bridge") from None
    try:
        with warnings.catch_warnings():
            # This call loads its library, through a deprecated module on Python 3.11.
            warnings.filterwarnings("ignore", "pkg_resources is deprecated")
            board_shim.BoardShim.disable_board_logger()
    except OSError as error:
        raise InputError(
            _(
                "BrainFlow's compiled library cannot be loaded on this {machine} computer: "
                "{cause}.",
                machine=f"{platform.system()} {platform.machine()}",
                cause=str(error),
            ),
            _(
                "On ARM Linux, such as a Raspberry Pi, build BrainFlow from its source, since its "
                "package is for other processors. Elsewhere, install it again."
            ),
        ) from None
    return board_shim


def eeg_boards() -> dict[str, dict[str, Any]]:
    """BrainFlow's description of each board that has EEG, by its name in ``BoardIds``."""
    shim = load_brainflow()
    boards = [board for board in shim.BoardIds if board != shim.BoardIds.NO_BOARD]
    described = {board.name: shim.BoardShim.get_board_descr(board) for board in boards}
    return {name: about for name, about in described.items() if about.get("eeg_channels")}


def plain_name(name: str) -> str:
    """A board's name as users type it: "cyton-daisy" for "CYTON_DAISY_BOARD"."""
    return name.strip().lower().replace("_", "-").replace(" ", "-").replace("-board", "")


def eeg_unit(about: Mapping[str, Any]) -> str:
    """BrainFlow passes on ANT Neuro's values as that maker's library gives them."""
    return "volts" if str(about.get("name")).startswith("AntNeuro") else "microvolts"
