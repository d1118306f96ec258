"""The two kinds of failure that users see, as one message and no traceback."""

from bci_rt.core.messages import _, joined, later


class BciError(Exception):
    """The base class of bci-rt's errors. Its message names the cause and the remedy."""

    exit_status = 1

    def __init__(self, message: str, remedy: str = "") -> None:
        self.cause, self.remedy = message, remedy
        #: What a face shows. ``str(error)`` is the same in English.
        self.message = joined((message, remedy)) if remedy else message
        super().__init__(self.message)


class InputError(BciError, ValueError):
    """A `BciError` for a file, setting, stream or flag that is wrong, and can be put right."""

    exit_status = 2


class Fault(BciError, RuntimeError):
    """A `BciError` for something that failed while running, or a check that did not pass."""


#: The system's commonest reasons, which `reason_of` finds in the catalogue.
_SYSTEM_SAYS = (
    later("No such file or directory"),
    later("Permission denied"),
    later("Operation not permitted"),
    later("Is a directory"),
    later("Not a directory"),
    later("File exists"),
    later("File name too long"),
    later("File too large"),
    later("No space left on device"),
    later("Read-only file system"),
    later("Input/output error"),
)


def explain(error: BaseException) -> str:
    """What to tell the user about any exception."""
    if isinstance(error, BciError):
        return error.message
    if not isinstance(error, OSError):
        return _("Something went wrong inside bci-rt ({detail}).", detail=repr(error))
    cause = _("The system refused: {cause}.", cause=error)
    if error.filename:
        cause = _('The system refused "{path}": {cause}.', path=error.filename, cause=error)
    return joined([cause, _("Check the path, its permissions and the free disk space.")])


def unreadable(path: object, error: OSError) -> InputError:
    return InputError(
        _('Cannot read "{path}": {cause}.', path=path, cause=error),
        _("Check the path and its permissions."),
    )


def missing_extra(feature: str, extra: str) -> InputError:
    """The error for a feature whose optional packages are not installed."""
    return InputError(
        _('{feature} needs the optional "{extra}" packages.', feature=feature, extra=extra),
        _('Install them from the bci-rt folder with: pip install ".[{extra}]"', extra=extra),
    )


def no_samples(path: object) -> InputError:
    return InputError(
        _('"{path}" holds no samples.', path=path), _("Check that it is the right file.")
    )
