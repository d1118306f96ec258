"""Each thing that a user can have done: one function of its options and a `Progress`.

The command line, the app and the API only call these. A job prints nothing: what it has to say is
in its result. It writes its report in `bci_rt.core.messages.current_language`.
"""

from collections.abc import Callable

#: Called with (done, total).
Progress = Callable[[int, int], None]


def unwatched(done: int, total: int) -> None:
    """The `Progress` of a job that nobody follows."""
