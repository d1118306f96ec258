"""Who is at which computer, for the audit trail, and where that computer keeps its settings."""

import getpass
import os
import socket
from contextlib import suppress
from pathlib import Path

import platformdirs

#: Names a folder for both the settings and the data, in place of the system's usual ones.
HOME_VARIABLE = "BCI_RT_HOME"
OPERATOR_VARIABLE = "BCI_RT_OPERATOR"
COMPUTER_VARIABLE = "BCI_RT_COMPUTER"


def settings_folder() -> Path:
    home = os.environ.get(HOME_VARIABLE)
    return Path(home or platformdirs.user_config_path("bci-rt", appauthor=False))


def named_operator() -> str:
    """The name that the operator gave, or ""."""
    return os.environ.get(OPERATOR_VARIABLE, "").strip()


def set_operator(name: str) -> None:
    """Name the operator, for this process and for those that it starts."""
    os.environ[OPERATOR_VARIABLE] = name.strip()


def operator() -> str:
    """The name that the operator gave, or else that of the user's account."""
    with suppress(OSError, KeyError, ImportError):
        return named_operator() or getpass.getuser()
    return ""


def computer() -> str:
    """This computer's name, without the domain of whichever network it is on."""
    return os.environ.get(COMPUTER_VARIABLE) or socket.gethostname().partition(".")[0].lower()
