import sys

import pytest

from bci_rt.core.errors import InputError
from bci_rt.ui.display import require_display

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux can lack a display")


@pytest.fixture
def no_desktop(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)


def test_the_tests_own_display_works():
    require_display()


@linux_only
def test_without_a_display_the_app_names_headless(no_desktop, cli):
    result = cli()
    assert result.returncode == 2
    assert "no display" in result.stderr and "--headless" in result.stderr


@linux_only
def test_a_dead_display_and_a_missing_library_are_told_apart(no_desktop, monkeypatch, tmp_path):
    monkeypatch.setenv("DISPLAY", str(tmp_path / "gone:0"))
    dead = display_problem()
    if "apt install" in dead:
        pytest.skip("This machine lacks Qt's xcb libraries")
    assert "cannot be reached" in dead and "xcb-cursor" not in dead

    (tmp_path / "libxcb-icccm.so.4").touch()
    monkeypatch.setenv("LD_LIBRARY_PATH", str(tmp_path))
    assert display_problem().endswith("sudo apt install libxcb-icccm4")


def display_problem():
    with pytest.raises(InputError) as raised:
        require_display()
    return raised.value.message
