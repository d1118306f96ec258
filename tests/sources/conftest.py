import pytest

from bci_rt.sources.lsl import discovery
from tools.rigs.streams import Lab


@pytest.fixture
def lab(stream_name, monkeypatch):
    """Streams on this machine answer at once, so the scan for namesakes can be short."""
    monkeypatch.setattr(discovery, "SCAN_S", 0.05)
    lab = Lab(stream_name)
    yield lab
    lab.close()
