import math

import pytest

from bci_rt.core.errors import InputError
from bci_rt.core.settings import Settings, validate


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
