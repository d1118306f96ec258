"""The two kinds of failure that users see, as one message and no traceback."""


class BciError(Exception):
    """A failure whose message names the cause and the remedy."""

    exit_status = 1


class InputError(BciError, ValueError):
    """A file, setting, stream or flag is wrong, and the user can put it right."""

    exit_status = 2


class Fault(BciError, RuntimeError):
    """Something failed while running, or a check did not pass."""


def missing_extra(feature: str, extra: str) -> InputError:
    """The error for a feature whose optional packages are not installed."""
    return InputError(
        f'{feature} needs the optional "{extra}" packages.\n'
        f'Install them from the bci-rt folder with: pip install ".[{extra}]"'
    )
