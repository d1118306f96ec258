"""Where BrainFlow puts each board's columns, as of its version 5.24.

BrainFlow is an extra, and its library does not load on every computer, but a file must read the
same everywhere. A test holds this table to BrainFlow's own descriptions.
"""

from typing import NamedTuple


class Board(NamedTuple):
    """Boards that share a layout and a usual rate. Columns count from 0."""

    names: str
    time: int
    eeg: range
    rate_hz: int
    #: Resistance, battery and temperature, which never change as fast as a signal.
    slow: range = range(0)
    counter: int = 0
    unit: str = "uV"
    #: None where the marker follows the time.
    marker: int | None = None


BOARDS = (
    Board("callibri-eeg, synchroni-uno-1-channels", 2, range(1, 2), 250),
    Board("synchroni-trio-3-channels", 4, range(1, 3), 250),
    Board("enophone", 5, range(1, 5), 250),
    Board("muse-2016", 5, range(1, 5), 256),
    Board("explore-4-chan", 6, range(1, 5), 250),
    Board("brainbit-bled", 6, range(1, 5), 250, slow=range(5, 6)),
    Board("muse-2, muse-s", 6, range(1, 5), 256),
    Board("muse-s-athena", 9, range(1, 5), 256),
    Board("synchroni-octo-8-channels", 9, range(1, 8), 250),
    Board("pieeg, ob5000-8-channels, synchroni-pento-8-channels", 9, range(1, 9), 250),
    Board("brainbit", 10, range(1, 5), 250, slow=range(5, 10)),
    Board("notion-1, notion-2, explore-8-chan, explore-plus-8-chan", 10, range(1, 9), 250),
    Board("crown", 10, range(1, 9), 256),
    Board("neuropawn-knight", 11, range(1, 9), 125),
    Board("biolistener", 11, range(1, 9), 500),
    Board("ant-neuro-ee-411", 12, range(1, 9), 2000, slow=range(9, 11), unit="V"),
    Board("ant-neuro-ee-430", 12, range(1, 9), 512, slow=range(9, 11), unit="V"),
    Board("ganglion", 13, range(1, 5), 200, slow=range(8, 13)),
    Board("aavaa-v3", 15, range(1, 9), 50, slow=range(12, 13)),
    Board("brainalive", 16, range(1, 9), 250, marker=15),
    Board("unicorn", 17, range(0, 8), 250, slow=range(14, 15), counter=15),
    Board("ant-neuro-ee-221", 20, range(1, 17), 16000, slow=range(17, 19), unit="V"),
    Board("ant-neuro-ee-213", 20, range(1, 17), 2000, slow=range(17, 19), unit="V"),
    Board("neuropawn-knight-imu", 20, range(1, 9), 125),
    Board("cyton-wifi", 22, range(1, 9), 1000),
    Board("cyton", 22, range(1, 9), 250),
    Board("ganglion-wifi", 23, range(1, 5), 1600, slow=range(18, 23)),
    Board("ntl-wifi", 23, range(1, 9), 250, slow=range(22, 23)),
    Board("ob3000-24-channels", 25, range(1, 24), 500),
    Board("galea", 27, range(9, 25), 250),
    Board("cyton-daisy-wifi", 30, range(1, 17), 1000),
    Board("cyton-daisy", 30, range(1, 17), 125),
    Board("synthetic", 30, range(1, 17), 250, slow=range(26, 30)),
    Board("ant-neuro-ee-511", 32, range(1, 25), 4096, slow=range(29, 31), unit="V"),
    Board("freeeeg32, ironbci-32", 33, range(1, 33), 512),
    Board("explore-plus-32-chan", 34, range(1, 33), 250),
    Board("ant-neuro-ee-222", 36, range(1, 33), 16000, slow=range(33, 35), unit="V"),
    Board("ant-neuro-ee-212", 36, range(1, 33), 2000, slow=range(33, 35), unit="V"),
    Board("ant-neuro-ee-223", 60, range(1, 33), 16000, slow=range(57, 59), unit="V"),
    Board("ant-neuro-ee-214", 60, range(1, 33), 2000, slow=range(57, 59), unit="V"),
    Board("ant-neuro-ee-224", 68, range(1, 65), 16000, slow=range(65, 67), unit="V"),
    Board("ant-neuro-ee-211", 68, range(1, 65), 2000, slow=range(65, 67), unit="V"),
    Board("ant-neuro-ee-225", 92, range(1, 65), 16000, slow=range(89, 91), unit="V"),
    Board("ant-neuro-ee-215", 92, range(1, 65), 2000, slow=range(89, 91), unit="V"),
    Board("freeeeg128", 129, range(1, 129), 256),
)
