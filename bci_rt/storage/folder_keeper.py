"""Putting a running session's files back when somebody deletes or moves them.

Windows refuses to do either to an open file. Linux and macOS allow both, and the recorder would
go on writing to files that have no name, or another one.
"""

import os
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from bci_rt.core.messages import _, joined
from bci_rt.core.private import make_private_folder
from bci_rt.core.writing import write_atomically
from bci_rt.storage import file_lock
from bci_rt.storage.append_file import AppendFile
from bci_rt.storage.meta import META, RECORDING, SessionMeta, write_meta


class FolderKeeper:
    """Copies what is missing from the files that are still open. Call it off the loop's thread.

    Parameters
    ----------
    growing
        The open files, by name.
    fixed
        The content of the files that were written once, but for session.json.
    """

    def __init__(
        self,
        folder: Path,
        meta: SessionMeta,
        growing: Mapping[str, AppendFile],
        fixed: Mapping[str, bytes],
    ) -> None:
        #: Where the session is. Only `settle` changes it.
        self.folder = folder.absolute()
        #: What the operator should be told, or "".
        self.warning = ""
        self._meta, self._growing, self._fixed = meta, growing, fixed
        self._homeless = False

    def check(self) -> None:
        """Put back whatever is missing. What cannot be put back is tried again at the next call."""
        with suppress(OSError):
            missing = [name for name in self._names if self._is_missing(name)]
            if missing:
                self._put_back(missing)
            self._homeless = False

    def settle(self) -> bool:
        """Before the files are closed: False if the session had to be saved in another folder."""
        self.check()
        if not self._homeless:
            return True
        intended, cause = self.folder, self._cause()
        self.folder = Path(tempfile.mkdtemp(prefix=f"{intended.name}-"))
        self._write(self._names)
        self.warning = joined(
            [
                cause,
                _(
                    'It could not be put back, so the whole session is in "{folder}". That folder '
                    "is temporary: move it to a safe place now.",
                    folder=self.folder,
                ),
            ],
            " ",
        )
        return False

    @property
    def _names(self) -> list[str]:
        return [*self._growing, *self._fixed, META]

    def _is_missing(self, name: str) -> bool:
        if not (path := self.folder / name).exists():
            return True
        if name != RECORDING:
            return False
        # Some network drives change a file's identity, so only a shorter file is surely another.
        ours = os.fstat(self._growing[name].file.fileno())
        there = path.stat()
        return there.st_size < ours.st_size and not os.path.samestat(ours, there)

    def _put_back(self, missing: list[str]) -> None:
        self._homeless, cause = True, self._cause()
        moved = RECORDING in missing and not self._is_deleted(RECORDING)
        try:
            make_private_folder(self.folder)
            self._write(missing)
        except OSError:
            advice = _("The samples are still being kept. Leave the session running to its end.")
            self.warning = joined([cause, advice], " ")
            raise
        # A deletion takes the files one by one, and the first account of it is the right one.
        if RECORDING in missing or not self.warning:
            outcome = _("The session has been written again under its own name, and lacks nothing.")
            stray = _("The copy that was moved is incomplete, so delete it.") if moved else ""
            self.warning = joined([cause, outcome, stray], " ")

    def _is_deleted(self, name: str) -> bool:
        return os.fstat(self._growing[name].file.fileno()).st_nlink == 0

    def _cause(self) -> str:
        if self._is_missing(RECORDING) and not self._is_deleted(RECORDING):
            return _("The session's folder or its recording was renamed or moved while it ran.")
        return _("The session's folder or one of its files was deleted while it ran.")

    def _write(self, names: list[str]) -> None:
        """The recording goes first, so that nothing is written into another session's folder."""
        for name in names:
            if name in self._growing:
                self._growing[name].go_on_in(self.folder / name)
                if name == RECORDING:
                    file_lock.hold(self._growing[name].file)
            elif name == META:
                write_meta(self.folder, self._meta)
            else:
                write_atomically(self.folder / name, self._fixed[name])
