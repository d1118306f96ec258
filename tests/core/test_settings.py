import math

import pytest

from bci_rt.core.errors import InputError
from bci_rt.core.settings import Settings, validate
from bci_rt.protocol.load import load_protocol, protocol_path


class Feature(Settings):
    window: float


class Plan(Settings):
    feature: Feature | None = None


@pytest.mark.parametrize(
    ("feature", "message"),
    [
        ({"Windw": 1}, 'Plan: unknown key "feature.Windw".\nDid you mean "window"'),
        ({}, '"feature.window" is missing'),
        ({"window": "long"}, "\"feature.window\" cannot be 'long'"),
        ({"window": math.inf}, "finite"),
    ],
)
def test_messages_name_the_key(feature, message):
    with pytest.raises(InputError, match=message):
        validate(Plan, {"feature": feature}, "Plan")


def test_one_of_several_words_may_have_capitals(tmp_path):
    text = protocol_path("theta").read_text(encoding="utf-8")
    assert 'kind = "laplacian"' in text
    (tmp_path / "theta.toml").write_text(text.replace('"laplacian"', '"Laplacian "'), "utf-8")
    assert load_protocol(tmp_path / "theta.toml") == load_protocol("theta")
    with pytest.raises(InputError, match="Laplace"):
        load_protocol("theta", {"spatial.kind": "Laplace"})
