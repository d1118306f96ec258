"""BrainFlow's text files. They have no header, so the board is found from the rows themselves."""

from contextlib import closing
from pathlib import Path

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.core.messages import _
from bci_rt.core.recording import Declared
from bci_rt.core.remedies import Option
from bci_rt.core.terms import quoted, some
from bci_rt.sources.files.table.brainflow_boards import BOARDS, Board
from bci_rt.sources.files.table.layout import Layout
from bci_rt.sources.files.table.roles import Roles, column_span, is_unix_time, unnamed_channels
from bci_rt.sources.files.table.rows import iter_blocks
from bci_rt.sources.files.timing import Timeline

#: The Unicorn counts its packets in this column. All other boards do so in the first.
_UNICORN_COUNTER = 15
#: Beyond the range of the widest amplifier. A column with such values is a resistance in ohms.
_MOST_UV = 4e5
#: Many boards can be set to these rates, and a file does not say so.
_SETTABLE_HZ = (250, 500, 1000, 2000)


def brainflow_roles(layout: Layout, path: Path) -> Roles | None:
    """The roles for the board that fits best; None if BrainFlow did not write the table."""
    width, source = len(layout.names), quoted(path.name)
    time = next((i for i in (width - 2, width - 1) if i > 1 and is_unix_time(layout, i)), None)
    if time is None or any(layout.names) or not all(layout.numeric):
        return None
    counters = [i for i in (0, _UNICORN_COUNTER) if i < time and _counts_packets(layout, i)]
    if not counters:
        return None
    boards = [board for board in BOARDS if board.time == time and board.counter in counters]
    if not boards:
        return _unknown_board(layout, time, source) if 0 in counters else None
    with closing(iter_blocks(path, layout, range(width), [])) as blocks:
        rows = next(blocks).to_numpy(np.float64).T
    rate_hz = Timeline(rows[time][np.isfinite(rows[time])]).measured_rate_hz()
    misfits = {board: _misfit(board, rows, rate_hz) for board in boards}
    fitting = [board for board in boards if misfits[board] == min(misfits.values())]
    best = max(fitting, key=lambda board: len(board.eeg))
    eeg, counter, marker = best.eeg, best.counter, best.marker or time + 1
    markers = [marker] if marker < width else []
    channels = unnamed_channels(layout, eeg, {counter, time, *markers})
    channels |= {index: Declared("", "EEG", best.unit) for index in eeg}
    note = _(
        "{source} is read as BrainFlow writes it for {boards}, with EEG in {eeg}.",
        source=source,
        boards=some([board.names for board in fitting if board.eeg == eeg]),
        eeg=column_span(eeg),
    )
    rates_hz = {*_SETTABLE_HZ, *(board.rate_hz for board in boards)}
    return Roles(channels, time, counter, markers, tuple(sorted(rates_hz)), [note])


def _counts_packets(layout: Layout, index: int) -> bool:
    counts = np.array(layout.values(index))
    whole = counts.size > 1 and not np.any(counts % 1)
    return bool(whole and np.mean(np.isin(np.diff(counts), (0, 1, 2))) >= 0.8)


def _misfit(board: Board, rows: FloatArray, rate_hz: float | None) -> float:
    """How many columns of ``rows``, (n_columns, n_samples), belie a board's description.

    Another rate than the board's usual one counts a little more than one column.
    """

    def is_signal(row: int) -> bool:
        return bool(np.mean(np.diff(rows[row]) != 0) > 0.5 and abs(rows[row, 0]) < _MOST_UV)

    other_rate = rate_hz is not None and abs(rate_hz / board.rate_hz - 1) > 0.012
    n_still = sum(not is_signal(row) for row in board.eeg)
    return n_still + sum(map(is_signal, board.slow)) + 1.5 * other_rate


def _unknown_board(layout: Layout, time: int, source: str) -> Roles:
    eeg, markers = range(1, time), list(range(time + 1, len(layout.names)))
    note = _(
        "{source} is from a BrainFlow board that bci-rt does not know, so all of {eeg} are "
        "taken as EEG. Skip motion and other sensors with - in {labels}.",
        source=source,
        eeg=column_span(eeg),
        labels=Option("labels"),
    )
    return Roles(unnamed_channels(layout, eeg, {0, time, *markers}), time, 0, markers, (), [note])
