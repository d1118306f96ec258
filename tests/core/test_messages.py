import json
import pickle
import string
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pytest

from bci_rt.cli.wording import said
from bci_rt.core import messages
from bci_rt.core.errors import InputError, missing_extra
from bci_rt.core.messages import (
    CATALOGUES,
    _,
    catalogue,
    decimal,
    from_data,
    joined,
    local_formats,
    reader,
    show,
    to_data,
    when,
)
from bci_rt.core.remedies import NameChannels
from bci_rt.core.terms import listed
from bci_rt.protocol.fields import in_language
from bci_rt.protocol.load import load_protocol
from tools.catalogue import templates

LANGUAGES = sorted(path.stem for path in CATALOGUES.glob("*.po"))


def places(text):
    return {(name, form) for _, name, form, _ in string.Formatter().parse(text) if name}


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_message_is_translated_with_the_same_placeholders(language):
    assert set(catalogue(language)) == templates()
    for english, translated in catalogue(language).items():
        assert places(translated) == places(english), english


def test_a_message_is_english_until_it_is_shown(monkeypatch):
    error = missing_extra("BIDS {x}", "bids")
    monkeypatch.setenv("BCI_RT_LANGUAGE", "es_MX")
    assert str(error).startswith('BIDS {x} needs the optional "bids" packages.\nInstall')
    assert show(error.message).startswith("BIDS {x} necesita los paquetes opcionales «bids».\nInst")
    assert show(error.message, "xx") == show(error.message, "..") == str(error)


def test_a_users_text_is_never_translated():
    assert catalogue("es")["Rest"] != "Rest"
    assert show(joined(["Rest", _("Rest")], " "), "es") == f"Rest {catalogue('es')['Rest']}"


def test_a_remedy_keeps_its_type_through_pipes_and_files():
    cause = _("{path} has {n} at {hz:g} Hz.", path=Path("a"), n=np.int64(3), hz=np.float32(2.5))
    error = InputError(cause, NameChannels(3))
    stored = json.loads(json.dumps(to_data([error.message, "plain", None])))
    assert "--" not in str(error)
    for message in (pickle.loads(pickle.dumps(error)).message, from_data(str(error), stored)):
        assert said(message).startswith("a has 3 at 2.5 Hz.\n")
        assert said(message).endswith("--labels Fz,C3,Cz")


@pytest.mark.parametrize("template", ["{a.real}", "{a:999999999999}", "{b}", "other", 3])
def test_a_damaged_stored_message_leaves_its_english(template):
    assert type(from_data("1", {"1": {"id": template, "values": {"a": 1}}})) is str


@pytest.mark.parametrize(
    ("settings", "spanish"),
    [
        ({"tick": -1}, "Debe ser mayor o igual que 0.01."),
        ({"tick": "x"}, "Debe ser un número."),
        ({"gate.blinks": "x"}, "Debe ser 'pause' o 'correct'."),
        ({"feature.band": [8, 4]}, "Escriba [bajo, alto] en Hz"),
        ({"baseline.seconds": 1}, "no basta para fijar los umbrales"),
    ],
)
def test_pydantics_complaints_are_translated(settings, spanish):
    with pytest.raises(InputError) as raised:
        load_protocol("theta", settings)
    assert spanish in show(raised.value.message, "es")


def test_a_language_is_one_catalogue(tmp_path, monkeypatch):
    title = load_protocol("theta").title
    french = {title["en"]: "Thêta frontal", "{others} or {last}": "{others} ou {last}"}
    (tmp_path / "fr.po").write_text(
        "".join(f'msgid "{english}"\nmsgstr "{text}"\n\n' for english, text in french.items()),
        encoding="utf-8",
    )
    monkeypatch.setattr(messages, "CATALOGUES", tmp_path)
    monkeypatch.setattr(messages, "catalogue", catalogue.__wrapped__)
    assert messages.languages() == ["en", "fr"]
    assert in_language(title, "fr") == "Thêta frontal"
    assert show(listed([_("yes"), _("no")], either=True), "fr") == "yes ou no"


def test_decimals_and_dates_are_local_only_where_that_is_asked_for():
    sentence = _("over {bound:.1f}", bound=np.float64(62.5))
    day, moment = when(date(2025, 4, 23)), when(datetime(2025, 4, 23, 16, 5))
    with reader("es"):
        assert (show(sentence), decimal(0.25), show(day)) == ("más de 62.5", "0.25", "2025-04-23")
        with local_formats():
            assert (show(sentence), decimal(0.25)) == ("más de 62,5", "0,25")
            assert (show(day), show(moment)) == ("23 abr 2025", "23 abr 2025, 16:05")
            assert show(_("Note: {value}", value="1.5 mg")) == "Nota: 1.5 mg"
    with local_formats():
        assert (show(sentence, "xx"), show(day, "en")) == ("over 62.5", "Apr 23, 2025")
    assert (sentence, moment) == ("over 62.5", "2025-04-23 16:05")
