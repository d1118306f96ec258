"""Whatever a protocol file holds, it loads or is refused with a message."""

import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_rt.core.errors import InputError
from bci_rt.core.text.files import read_text
from bci_rt.protocol.load import (
    load_protocol,
    parse_settings,
    protocol_path,
    shipped_protocols,
    with_settings,
)

NAMES = st.sampled_from(shipped_protocols())
SCALARS = (
    st.integers() | st.floats() | st.booleans() | st.text(max_size=5)
    | st.sampled_from([0, -1, 10**400, 1e308, 1e-308, "", datetime.date(2020, 1, 1)])
)  # fmt: skip
VALUES = SCALARS | st.lists(SCALARS, max_size=3) | st.dictionaries(st.text(max_size=2), SCALARS)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("protocolos de José") / "mío.toml"


def dotted_keys(value, prefix=""):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield f"{prefix}{key}"
            yield from dotted_keys(item, f"{prefix}{key}.")


def check(name, overrides=None):
    try:
        protocol = load_protocol(name, overrides)
    except InputError as error:
        assert str(error).startswith(("Protocol", "The protocol", '"'))
    else:
        # A session stores the protocol as JSON, and replay must get the same one back.
        assert with_settings(protocol, {}) == protocol


@given(
    NAMES,
    st.sampled_from(["utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from(["\r\n", "\r", " \t\n\n"]),
)
def test_saving_a_protocol_another_way_changes_nothing(path, name, encoding, newline):
    # Some comments hold characters that Windows-1252 lacks.
    text = read_text(protocol_path(name)).encode("cp1252", "replace").decode("cp1252")
    path.write_bytes(text.encode())
    expected = load_protocol(path)
    path.write_bytes(text.replace("\n", newline).encode(encoding))
    assert load_protocol(path) == expected


@settings(max_examples=200)
@given(NAMES, st.data())
def test_any_value_for_any_key(name, data):
    keys = list(dotted_keys(load_protocol(name).model_dump(mode="json")))
    check(name, {data.draw(st.sampled_from(keys)): data.draw(VALUES)})


@settings(max_examples=150)
@given(NAMES, st.floats(0, 1), st.integers(0, 300), st.binary(max_size=4))
def test_any_damage_to_the_file(path, name, where, n_lost, inserted):
    content = protocol_path(name).read_bytes()
    at = round(where * len(content))
    path.write_bytes(content[:at] + inserted + content[at + n_lost :])
    check(path)


@given(st.text("[]{}\"',.=1a-\n ", max_size=12))
def test_any_text_after_set(value):
    check("theta", parse_settings([f"feature.band={value}"]))
