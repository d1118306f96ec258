"""Publishing a BrainFlow board over LSL."""

import difflib
import time
from collections.abc import Callable, Mapping, Sequence
from types import TracebackType
from typing import Any, NamedTuple, Self

import numpy as np

from bci_rt.core.errors import Fault, InputError
from bci_rt.core.messages import _, joined
from bci_rt.core.recording import Column, Declared, SourceOptions
from bci_rt.core.remedies import ChangeSetting, Command, Option
from bci_rt.sources.boards import eeg_boards, eeg_unit, load_brainflow, plain_name
from bci_rt.sources.columns import check_rate, describe_columns
from bci_rt.sources.labels import claims_eeg
from bci_rt.sources.lsl.library import load_pylsl
from bci_rt.sources.lsl.outlets import signal_outlet

#: BrainFlow gives these names to boards whose electrodes the user places, so they are a guess.
_SUGGESTED_NAMES = "Fp1,Fp2,C3,C4,P7,P8,O1,O2"
_POLL_S = 0.005
_SILENT_S = 10.0


class Board(NamedTuple):
    name: str
    id: int
    n_eeg: int
    rate_hz: float


def list_boards() -> list[Board]:
    """The boards with EEG channels that the installed BrainFlow knows."""
    ids = load_brainflow().BoardIds
    return sorted(
        Board(plain_name(name), ids[name].value, len(about["eeg_channels"]), about["sampling_rate"])
        for name, about in eeg_boards().items()
    )


def board_id(name: str) -> int:
    """The id of a board given as "cyton-daisy", "CYTON_DAISY_BOARD" or "2"."""
    ids = {plain_name(board.name): board.value for board in load_brainflow().BoardIds}
    del ids["no"]
    for known, number in ids.items():
        if plain_name(name) == known or name.strip() == str(number):
            return number
    close = difflib.get_close_matches(plain_name(name), ids, n=3)
    hint = _("Did you mean {close}?", close=", ".join(close)) if close else ""
    raise InputError(
        _('BrainFlow has no board "{name}".', name=name),
        joined([hint, _('"{command}" lists them all.', command=Command("bridge"))], " "),
    )


class Bridge:
    """One board's session. Its EEG channels come first, and then all its other rows."""

    def __init__(self, board: str, assignments: Sequence[str], options: SourceOptions) -> None:
        self._shim = shim = load_brainflow()
        number, settings = board_id(board), _input_parameters(assignments)
        self.name = plain_name(shim.BoardIds(number).name)
        relays = (shim.BoardIds.STREAMING_BOARD, shim.BoardIds.PLAYBACK_FILE_BOARD)
        if number in relays and settings.master_board == shim.BoardIds.NO_BOARD:
            raise InputError(
                _('"{name}" only passes on another board.', name=self.name),
                ChangeSetting("master_board", "cyton"),
            )
        self._board = shim.BoardShim(number, settings)
        about = shim.BoardShim.get_board_descr(self._board.get_board_id())
        if not about.get("eeg_channels"):
            raise InputError(
                _('Board "{name}" has no EEG.', name=self.name),
                _('"{command}" lists those that do.', command=Command("bridge")),
            )
        self.rate_hz = float(about["sampling_rate"] if options.rate_hz is None else options.rate_hz)
        check_rate(self.rate_hz, _('board "{name}"', name=self.name))
        self._stamp_row = about["timestamp_channel"]
        self._rows, self.columns = _columns(about, options, _('board "{name}"', name=self.name))
        places = (settings.serial_port, settings.mac_address, settings.serial_number)
        # A session learns from this id whether its signal comes from a person.
        kind = "play" if number == shim.BoardIds.PLAYBACK_FILE_BOARD else "bridge"
        is_synthetic = self._board.get_board_id() == shim.BoardIds.SYNTHETIC_BOARD
        maker = ("bridge", "synthetic") if is_synthetic else (kind, self.name)
        self._source = "-".join(filter(None, (*maker, *places, settings.ip_address)))

    def __enter__(self) -> Self:
        try:
            self._board.prepare_session()
        except self._shim.BrainFlowError as error:
            raise InputError(
                _('BrainFlow could not open board "{name}": {error}.', name=self.name, error=error),
                _(
                    "Switch it on, close other programs that use it, and give its {port} or, with "
                    "{set_option}, its mac_address, serial_number or ip_address.",
                    port=Option("port"),
                    set_option=Option("set"),
                ),
            ) from None
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._board.release_session()
        if isinstance(error, self._shim.BrainFlowError):
            raise Fault(
                _('Board "{name}" failed: {error}.', name=self.name, error=error),
                _("Check it, and start again."),
            ) from None

    def summary(self, name: str) -> str:
        labels = [column.label for column in self.columns if column.kind == "eeg"]
        channels, remedy = ", ".join(labels), ""
        if not all(labels):
            channels = _("{count} unnamed EEG channels", count=len(labels))
            remedy = _("Say where the electrodes are with {labels}.", labels=Option("labels"))
        stream = _(
            'Stream "{name}": {channels} at {rate_hz:g} Hz.',
            name=name,
            channels=channels,
            rate_hz=self.rate_hz,
        )
        return joined([stream, remedy, _("Stop it with Ctrl+C.")], " ")

    def configure(self, commands: Sequence[str]) -> None:
        for command in commands:
            try:
                self._board.config_board(command)
            except self._shim.BrainFlowError as error:
                raise InputError(
                    _(
                        'Board "{name}" refused {config} "{command}": {error}.',
                        name=self.name,
                        command=command,
                        error=error,
                        config=Option("config"),
                    ),
                    _("See its maker's list of commands."),
                ) from None

    def publish(self, name: str, stopped: Callable[[], bool], ready: Callable[[], None]) -> None:
        """Forward every sample until ``stopped``."""
        local_clock = load_pylsl().local_clock
        outlet = signal_outlet(name, self.columns, self.rate_hz, self._source, "double64")
        scales = np.array([column.uv_per_count for column in self.columns])
        self._board.start_stream()
        ready()
        heard_at = local_clock()
        while not stopped():
            time.sleep(_POLL_S)
            if not self._board.get_board_data_count():
                if local_clock() - heard_at > _SILENT_S:
                    raise Fault(
                        _(
                            'Board "{name}" has sent nothing for {silent_s:g} s.',
                            name=self.name,
                            silent_s=_SILENT_S,
                        ),
                        _(
                            "Check its battery and its link, and start again; a running session "
                            "will go on."
                        ),
                    )
                continue
            rows, heard_at = self._board.get_board_data(), local_clock()
            # BrainFlow stamps with Unix time; its unevenness is kept, since it shows any loss.
            stamps = rows[self._stamp_row] + _unix_to_lsl(local_clock)
            outlet.push_chunk(rows[self._rows].T * scales, stamps.tolist())


def _unix_to_lsl(local_clock: Callable[[], float]) -> float:
    """The least of a few readings, since one can be interrupted between the two clocks."""
    return min(-time.time() + local_clock() for _ in range(3))


def _input_parameters(assignments: Sequence[str]) -> Any:
    settings = load_brainflow().BrainFlowInputParams()
    for assignment in assignments:
        key, __, value = (part.strip() for part in assignment.partition("="))
        if key not in vars(settings):
            raise InputError(
                _('BrainFlow has no parameter "{key}".', key=key),
                _("It has {settings}.", settings=", ".join(sorted(vars(settings)))),
            )
        if key == "master_board":
            settings.master_board = board_id(value)
        elif isinstance(getattr(settings, key), str):
            setattr(settings, key, value)
        elif value.isascii() and value.isdigit():
            setattr(settings, key, int(value))
        else:
            raise InputError(
                _('"{key}" cannot be "{value}".', key=key, value=value), _("Give a whole number.")
            )
    return settings


def _columns(
    about: Mapping[str, Any], options: SourceOptions, source: str
) -> tuple[list[int], tuple[Column, ...]]:
    """The board's rows in the order that they are published, and their descriptions."""
    eeg_rows, names = about["eeg_channels"], about.get("eeg_names", "")
    labels = names.split(",")
    if names.startswith(_SUGGESTED_NAMES) or len(labels) != len(eeg_rows):
        labels = [""] * len(eeg_rows)
    unit = eeg_unit(about)
    declared = [
        Declared(label if claims_eeg(label, "EEG") else "", "EEG", unit) for label in labels
    ]
    eeg, _ = describe_columns(declared, len(declared), options, np.empty((len(labels), 0)), source)
    others = {row: f"row{row}" for row in range(about["num_rows"]) if row not in eeg_rows}
    for key, rows in about.items():
        if key.endswith("_channel") and rows in others:
            others[rows] = key.removesuffix("_channel")
        elif key.endswith("_channels"):
            kind = key.removesuffix("_channels")
            others |= {row: f"{kind}{i + 1}" for i, row in enumerate(rows) if row in others}
    return [*eeg_rows, *others], (*eeg, *(Column(label, "other") for label in others.values()))
