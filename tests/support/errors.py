"""Errors as the command line words them."""

import re
from contextlib import contextmanager

import pytest

from bci_rt.cli.wording import said
from bci_rt.core.errors import InputError


@contextmanager
def refused(kind=InputError, match=""):
    """`pytest.raises`, matching the message with its remedies given as flags."""
    with pytest.raises(kind) as raised:
        yield raised
    text = said(raised.value.message)
    assert re.search(match, text), text
