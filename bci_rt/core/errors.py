"""The two kinds of failure that users see, as one message and no traceback."""

from bci_rt.core.messages import _, joined


class BciError(Exception):
    """A failure whose message names the cause and the remedy."""

    exit_status = 1

    def __init__(self, message: str, remedy: str = "") -> None:
        #: What a face shows. ``str(error)`` is the same in English.
        self.message = joined((message, remedy)) if remedy else message
        super().__init__(self.message)


class InputError(BciError, ValueError):
    """A file, setting, stream or flag is wrong, and the user can put it right."""

    exit_status = 2


class Fault(BciError, RuntimeError):
    """Something failed while running, or a check did not pass."""


def missing_extra(feature: str, extra: str) -> InputError:
    """The error for a feature whose optional packages are not installed."""
    return InputError(
        _('{feature} needs the optional "{extra}" packages.', feature=feature, extra=extra),
        _('Install them from the bci-rt folder with: pip install ".[{extra}]"', extra=extra),
    )
