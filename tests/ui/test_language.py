import pytest

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, set_language
from bci_rt.core.recording import Column, find_columns
from bci_rt.devices.reasons import REASONS
from bci_rt.studies.clinical import check_value, judge_tries
from bci_rt.ui.language import clock
from bci_rt.ui.wording import in_app_words


def message_of(call, *arguments):
    with pytest.raises(InputError) as raised:
        call(*arguments)
    return raised.value.message


def test_every_reason_of_the_device_is_in_spanish():
    set_language("es")
    assert [text for text in REASONS.values() if in_app_words(text) == text] == []


def test_the_app_names_its_own_buttons_in_place_of_flags():
    unnamed = [Column("", "eeg")] * 8
    message = message_of(
        find_columns,
        unnamed,
        ["Fz"],
        _('stream "{name}"', name="a"),
        _('Protocol "{name}"', name="theta"),
    )
    assert in_app_words(message).endswith("\nPress Channels… to name its electrodes.")
    set_language("es")
    assert in_app_words(message) == (
        "El protocolo «theta» necesita el canal Fz, pero la señal «a» no da nombre a sus canales.\n"
        "Pulse «Canales…» para dar nombre a los electrodos."
    )


def test_clinical_messages_are_in_spanish_and_unknown_ones_are_left_alone():
    set_language("es")
    assert in_app_words(message_of(check_value, "grip", 101)).startswith("Fuerza de prensión no")
    assert "Repita el intento 3" in in_app_words(judge_tries([10, 11, 20]).problem)
    assert in_app_words("Odd {thing}. Another.\nMore.") == "Odd {thing}. Another.\nMore."


def test_durations():
    assert [clock(s) for s in (-1, 59.6, 305, 3725)] == ["0:00", "1:00", "5:05", "1:02:05"]
