"""The same work on many inputs: here, in several processes, or on a Dask cluster."""

import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from typing import Generic, TypeVar

from bci_rt.core.errors import BciError, Fault, InputError, explain, missing_extra
from bci_rt.core.messages import _, joined
from bci_rt.core.remedies import Option

Item = TypeVar("Item")
Value = TypeVar("Value")

#: Each process holds a whole recording, so more than this many need an explicit ``jobs``.
DEFAULT_MAX_JOBS = 4
_CONNECT_S = 10
#: Workers end without a traceback on Ctrl+C, and give their memory back soon after a batch.
_WORKERS = {
    "initializer": signal.signal,
    "initargs": (signal.SIGINT, signal.SIG_DFL),
    "idle_worker_timeout": 10,
}
_DIED = joined(
    [
        _("Its process died, probably for lack of memory."),
        _("Use fewer {jobs} or fewer channels.", jobs=Option("jobs")),
    ]
)


@dataclass(frozen=True)
class Outcome(Generic[Value]):
    """What came of one input: a value, or the error that stopped it."""

    value: Value | None = None
    error: BciError | None = None


def run_batch(
    work: Callable[[Item], Value],
    items: Sequence[Item],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
    each: Callable[[int, Outcome[Value]], None] = lambda index, outcome: None,
) -> list[Outcome[Value]]:
    """``work(item)`` for each item, in order. One item's failure never stops the others.

    ``work`` is a module-level function or a `functools.partial` of one. Paths in the items should
    be absolute, since a cluster's workers have their own current folder. ``each`` gets every
    outcome as it comes, in this process.
    """
    jobs = min(len(items), jobs or min(os.cpu_count() or 1, DEFAULT_MAX_JOBS))
    if scheduler is None:
        finished = _on_this_computer(work, dict(enumerate(items)), max(jobs, 1))
    else:
        finished = _on_cluster(work, items, scheduler)
    outcomes: dict[int, Outcome[Value]] = {}
    if len(items) > 1:
        progress(0, len(items))
    for index, outcome in finished:
        outcomes[index] = outcome
        each(index, outcome)
        if len(items) > 1:
            progress(len(outcomes), len(items))
    return [outcomes[index] for index in range(len(items))]


def failure(names: Sequence[str], outcomes: Sequence[Outcome[Value]]) -> BciError | None:
    """One error that names every input that failed: bad input, unless any was a fault."""
    failed = [(name, o.error) for name, o in zip(names, outcomes, strict=True) if o.error]
    if not failed:
        return None
    lines = [failure_text(name, error) for name, error in failed]
    if len(failed) < len(names):
        lines.insert(
            0,
            _(
                "{count} of {total} inputs failed; the results hold the rest.",
                count=len(failed),
                total=len(names),
            ),
        )
    only_input = all(isinstance(error, InputError) for _, error in failed)
    return (InputError if only_input else Fault)(joined(lines))


def failure_text(name: str, error: BciError) -> str:
    """The error's message, led by the input's name unless it gives that already."""
    return str(error) if name in str(error) else _('"{name}": {error}', name=name, error=error)


def _attempt(work: Callable[[Item], Value], item: Item) -> Outcome[Value]:
    from threadpoolctl import threadpool_limits

    try:
        # With one thread, sums are taken in one order, so results don't depend on --jobs.
        with threadpool_limits(1):
            return Outcome(work(item))
    except BciError as error:
        return Outcome(error=error)
    except OSError as error:
        return Outcome(error=InputError(explain(error)))
    except MemoryError:
        return Outcome(
            error=Fault(
                _("Out of memory."), _("Use fewer {jobs} or fewer channels.", jobs=Option("jobs"))
            )
        )
    except Exception as error:
        cause = _(
            "The analysis failed with {name}: {error}", name=type(error).__name__, error=error
        )
        return Outcome(error=Fault(cause, _("This is a fault in bci-rt; please report it.")))


def _on_this_computer(
    work: Callable[[Item], Value], items: dict[int, Item], jobs: int
) -> Iterator[tuple[int, Outcome[Value]]]:
    """Each item's index and outcome, as they finish. With one job, they run in this process."""
    from joblib import Parallel, delayed

    task = delayed(lambda index, item: (index, _attempt(work, item)))
    pool = Parallel(jobs, return_as="generator_unordered", batch_size=1, **_WORKERS)
    waiting = dict(items)
    try:
        for index, outcome in pool(task(*numbered) for numbered in items.items()):
            del waiting[index]
            yield index, outcome
    except BrokenExecutor:
        # A dying process takes the pool with it. Alone, each item shows whether it is the cause.
        for index, item in waiting.items():
            if len(items) == 1:
                yield index, Outcome(error=Fault(_DIED))
            else:
                yield from _on_this_computer(work, {index: item}, jobs)


def _on_cluster(
    work: Callable[[Item], Value], items: Sequence[Item], address: str
) -> Iterator[tuple[int, Outcome[Value]]]:
    """Not through joblib, which works here instead when the cluster has only one thread."""
    try:
        import distributed
    except ImportError:
        raise missing_extra(Option("scheduler"), "cluster") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            _('No Dask scheduler answers at "{address}" ({error}).', address=address, error=error),
            _('Give the address that "dask scheduler" prints, such as tcp://HOST:8786.'),
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise InputError(
                _('The scheduler at "{address}" has had no workers for a minute.', address=address),
                _("Start some with: dask worker {address}", address=address),
            ) from None
        futures = {
            client.submit(_attempt, work, item, pure=False): i for i, item in enumerate(items)
        }
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
                # Otherwise the workers would hold every result until the last is done.
                future.release()
                yield futures[future], outcome
            except Exception as error:
                remedy = _("Check that every worker has this version of bci-rt and enough memory.")
                yield (
                    futures[future],
                    Outcome(error=Fault(_("A worker failed: {error}", error=error), remedy)),
                )
