"""Loading liblsl, and keeping it quiet and, where asked, on this machine."""

import contextlib
import functools
import os
import re
import sys
from pathlib import Path
from typing import Any

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.text.files import read_text
from bci_rt.core.windows import borrow_cpp_runtime

LOOPBACK_CONFIG = Path(__file__).parent.with_name("loopback.cfg")

_MULTICAST = re.compile(r"^\s*\[multicast\].*?(?=^\s*\[|\Z)", re.MULTILINE | re.DOTALL)


def confine_to_loopback() -> None:
    """Keep this process and its children off the network. Call it before LSL is first used."""
    os.environ["LSLAPICFG"] = str(LOOPBACK_CONFIG)


def hide_from_the_network() -> None:
    """Answer only this computer's searches. Call it before LSL is first used.

    The user's other settings, such as a lab's session id, hold, so that their programs find us.
    """
    own = _MULTICAST.findall(read_text(LOOPBACK_CONFIG))[0]
    settings = f"{_MULTICAST.sub('', _users_settings())}\n{own}"
    # A liblsl too old to take settings from us reads this file.
    confine_to_loopback()
    _configure(load_pylsl(), settings)


@functools.cache
def load_pylsl() -> Any:
    """The pylsl module, with liblsl's own log turned off unless the user's settings ask for it."""
    on_windows = sys.platform == "win32"
    if on_windows:
        borrow_cpp_runtime()
    try:
        import pylsl
    except (ImportError, RuntimeError, OSError):
        raise InputError(
            _("Live streams need the LSL library, liblsl, which could not be loaded."),
            _(
                "Install Microsoft's Visual C++ Redistributable for x64 (vc_redist.x64.exe), or "
                "set PYLSL_LIB to a copy of lsl.dll that loads. Runs on files work without it."
            )
            if on_windows
            else _(
                "Install it (conda install -c conda-forge liblsl), or set PYLSL_LIB to its file. "
                "Runs on files work without it."
            ),
        ) from None
    _configure(pylsl, _users_settings())
    return pylsl


def _configure(pylsl: Any, settings: str) -> None:
    if not re.search(r"^\s*\[log\]", settings, re.MULTILINE):
        settings += "\n[log]\nlevel = -3\n"
    # An older liblsl reads the same file by itself, and is only noisier.
    with contextlib.suppress(NotImplementedError):
        pylsl.set_config_content(settings)


def _users_settings() -> str:
    """The text of the settings file that liblsl would find."""
    if named := os.environ.get("LSLAPICFG"):
        if not Path(named).is_file():
            # liblsl would carry on with its defaults, and broadcast.
            raise InputError(
                _('LSLAPICFG names "{named}", which is not a file.', named=named),
                _("Correct or unset LSLAPICFG."),
            )
        return read_text(Path(named))
    for place in ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg"):
        with contextlib.suppress(OSError, RuntimeError):
            if (path := Path(place).expanduser()).is_file():
                return read_text(path)
    return ""
