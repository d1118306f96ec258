import ast
import os
import re
import subprocess
import sys
from typing import Annotated

import pytest
import typer

import bci_rt
from bci_rt.core.settings import Settings
from bci_rt.protocol.load import load_protocol, shipped_protocols
from tests.conftest import ROOT
from tools.reference import api, commands, protocol_keys
from tools.reference.text import Undescribed


class HalfDescribed(Settings):
    #: The number of blocks.
    count: int = 6
    # An ordinary comment is for developers.
    seconds: float = 1.0


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_the_pages_are_up_to_date_in_any_language_and_terminal():
    done = subprocess.run(
        [sys.executable, "-m", "tools.reference", "--check"],
        cwd=ROOT,
        env=os.environ | {"BCI_RT_LANGUAGE": "es", "COLUMNS": "30"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


def test_the_api_page_has_every_public_name():
    assert set(bci_rt.__all__) <= set(re.findall(r"^### (\w+)$", page("api.md"), re.MULTILINE))


def test_every_key_of_the_shipped_protocols_is_on_the_page():
    def dotted(table, prefix=""):
        for key, value in table:
            if isinstance(value, Settings):
                yield from dotted(value, f"{prefix}{key}.")
            elif key in ("signals", "cues", "guided"):
                for one in value.values() if key == "signals" else value:
                    yield from dotted(one, f"{prefix}{key}.{'NAME' if key == 'signals' else 'N'}.")
            elif value is not None:
                yield prefix + key

    used = {key for name in shipped_protocols() for key in dotted(load_protocol(name))}
    assert used <= set(re.findall(r"^- \*\*`(\S+)`", page("protocol-keys.md"), re.MULTILINE))


def test_a_key_without_a_description_is_refused():
    with pytest.raises(Undescribed, match=r"blocks\.seconds"):
        list(protocol_keys.keys(HalfDescribed, "blocks."))


def test_a_flag_without_help_is_refused():
    app = typer.Typer(add_completion=False)

    @app.command()
    def play(speed: Annotated[float, typer.Option()] = 1.0): ...

    with pytest.raises(Undescribed, match="--speed of play"):
        commands.parameters("play", typer.main.get_command(app))


def test_a_parameter_without_a_description_is_refused():
    docstring = "Play.\n\nParameters\n----------\npath : str\n    A file.\nspeed : float\n"
    function = ast.parse(f"def play(path, *, speed=1):\n    {docstring!r}").body[0]
    with pytest.raises(Undescribed, match="speed of play"):
        list(api.described(function))
