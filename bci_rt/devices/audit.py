"""Checks a session's device log by running the supervisor again. It opens no port."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest

from bci_rt.core.messages import _
from bci_rt.devices.host import LOG_FORMAT_VERSION, Record
from bci_rt.devices.supervisor import Moment, Rules, Supervisor


def verify_log(records: Iterable[Record], commands: Sequence[str] | None = None) -> list[str]:
    """The differences between a log and what the supervisor does with the logged events.

    ``commands`` are those of the session's ticks, in order; if given, the supervisor must have
    been asked for just these. A crash may cut the log, or the ticks, short: that is no difference.
    """
    records = list(records)
    if not records:
        return []
    try:
        if records[0]["format_version"] > LOG_FORMAT_VERSION:
            return [_("The device log has a newer format. Update bci-rt.")]
        return [
            *_decision_differences(records),
            *_frame_differences(records),
            *(() if commands is None else _command_differences(records, commands)),
        ]
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        return [_("The device log is damaged: {error!r}.", error=error)]


def _decision_differences(records: list[Record]) -> Iterator[str]:
    supervisor = Supervisor(Rules(**records[0]["rules"]))
    shown = (supervisor.state, supervisor.reason)
    for record in records[1:]:
        if record["kind"] == "state":
            shown = (record["state"], record["reason"])
        if record["kind"] in ("state", "input") and shown != (supervisor.state, supervisor.reason):
            yield _(
                "{record} the log has it {shown} ({shown2}), but the supervisor gives {state} "
                "({reason}).",
                record=_when(record),
                shown=shown[0],
                shown2=shown[1],
                state=supervisor.state,
                reason=supervisor.reason,
            )
            shown = (supervisor.state, supervisor.reason)
        if record["kind"] == "input":
            at = Moment(record["t"], record["loop_age"], record["data_age"])
            orders = supervisor.step(at, tuple(record["event"]))
            if orders != record["orders"]:
                yield _(
                    "{record} the log has the orders {orders}, but the supervisor gives {orders2}.",
                    record=_when(record),
                    orders=record["orders"],
                    orders2=orders,
                )


def _frame_differences(records: list[Record]) -> Iterator[str]:
    """Each frame must have been ordered, and none may overtake a STOP."""
    waiting: list[str] = []
    last = None
    for record in records:
        if record["kind"] == "input":
            if "STOP" in record["orders"]:
                waiting, last = [], None
            if "HELLO" in record["orders"]:
                # Orders given while the port was lost are never sent.
                waiting = []
            waiting += record["orders"]
        elif record["kind"] == "sent":
            words, frame = record["words"], (record["seq"], record["words"])
            if waiting[:1] == ["STOP"] and words != "STOP":
                yield _(
                    "{record} {words} was sent ahead of a STOP.", record=_when(record), words=words
                )
            elif words in waiting and record["attempt"] == 1:
                waiting, last = waiting[waiting.index(words) + 1 :], frame
            elif words.startswith(("MOVE", "ARM")) and (frame != last or record["attempt"] == 1):
                yield _(
                    "{record} {words} was sent, but the supervisor had not ordered it.",
                    record=_when(record),
                    words=words,
                )


def _command_differences(records: list[Record], commands: Sequence[str]) -> Iterator[str]:
    ticks = [r for r in records if r["kind"] == "input" and r["event"][0] == "tick"]
    asked = [record for record in ticks if record["event"][2]]
    closed = any(record.get("event") == ["disarm", "closed"] for record in records)
    for record, command in zip_longest(asked, filter(None, commands)):
        logged = record["event"][2] if record else None
        if logged != command and (closed or (logged and command)):
            yield _(
                "The supervisor was asked for {logged} where the ticks have {command}.",
                logged=logged or _("nothing"),
                command=command or _("nothing"),
            )
            return


def _when(record: Record) -> str:
    return _("At {t:.3f} s on the device's clock", t=record["t"])
