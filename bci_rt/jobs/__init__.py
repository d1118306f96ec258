"""Each thing that a user can have done: one function of its options and a `Progress`.

`registry` lists the jobs, and `options` holds a model of each one's options. The command, the API
function and the app's form are all made from those. A job prints nothing: what it has to say is in
its `Result`. It writes its report in `bci_rt.core.messages.current_language`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bci_rt.core.errors import BciError

if TYPE_CHECKING:
    from pandas import DataFrame

#: Called with (done, total).
Progress = Callable[[int, int], None]
#: A line, facts by their names, or a table's header and rows.
Printed = str | Mapping[str, str] | tuple[Sequence[str], Sequence[Sequence[object]]]


def unwatched(done: int, total: int) -> None:
    """The `Progress` of a job that nobody follows."""


@dataclass(frozen=True, kw_only=True)
class Result:
    """What a job found and has to say. Each face shows the parts that suit it."""

    #: The findings for a reader, for a script that asks for JSON, and for the API.
    printed: Sequence[Printed] = ()
    record: Mapping[str, Any] | None = None
    table: "DataFrame | None" = None
    #: Reasons to doubt the findings, and what was assumed or left out.
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    #: Notes of where the files went.
    saved: Sequence[str] = ()
    #: The file that the job was run for, if it is a single one.
    path: Path | None = None
    #: Names the inputs that failed. The findings hold the rest.
    failure: BciError | None = None
