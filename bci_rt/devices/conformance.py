"""Checks that a device follows the serial frames. They move it, so nobody may be wearing it."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from typing import NamedTuple

from bci_rt.core.errors import Fault, InputError
from bci_rt.core.messages import _, reason_of
from bci_rt.devices import frames
from bci_rt.devices.controller import explain_greeting
from bci_rt.devices.driver import Driver
from bci_rt.devices.ports import PORT_ERRORS, VIRTUAL, open_port
from bci_rt.devices.probe import CheckFailed, Probe
from bci_rt.devices.virtual_port import virtual_port

#: The watchdog's 500 ms, and a margin for the cable and both clocks.
SAFE_WITHIN_S = 0.55


class Result(NamedTuple):
    check: str
    passed: bool
    #: What went wrong, or "".
    problem: str


def require_replies(driver: Driver) -> None:
    """Refuse a driver whose device cannot be checked."""
    if driver.plain:
        raise InputError(
            _(
                'Driver "{name}" sends plain bytes and gets no replies, so there is nothing to '
                "check, and a stop cannot be guaranteed.",
                name=driver.name,
            ),
            _("Try the rig unworn, from the operator app."),
        )


def check_device(driver: Driver, port: str) -> Iterator[Result]:
    """Run every check on the device at ``port``, and leave it stopped and disarmed."""
    require_replies(driver)
    with ExitStack() as stack:
        name = stack.enter_context(virtual_port(driver)) if port == VIRTUAL else port
        probe = Probe(stack.enter_context(closing(open_port(name, driver.port))))
        try:
            if (greeting := probe.greet(may_reset=port != VIRTUAL)) != _identity(driver):
                raise explain_greeting(driver, port, greeting)
            yield from run_checks(probe, driver)
        except InputError:
            raise
        except PORT_ERRORS as error:
            raise Fault(
                _('Port "{port}" was lost during the check: {error}.', port=port, error=error),
                _("Check the cable and the power, and run the check again."),
            ) from None


def run_checks(probe: Probe, driver: Driver) -> Iterator[Result]:
    """The result of each check in turn. Each starts from a disarmed device."""
    for title, check in CHECKS:
        try:
            check(probe, driver)
            result = Result(title, True, "")
        except CheckFailed as failure:
            result = Result(title, False, reason_of(failure))
        finally:
            _make_safe(probe)
        yield result


def _make_safe(probe: Probe) -> None:
    probe.write(b"\n")
    for words in ("STOP", "DISARM", "HELLO"):
        with suppress(CheckFailed):
            probe.ask(words)


def _identity(driver: Driver) -> str:
    return f"OK disarmed {driver.kind} 1"


def _start(probe: Probe, driver: Driver, movement: str = "") -> None:
    # A disarmed device does not say when its release is over, and may refuse to start till then.
    until = probe.clock() + driver.limits.stopping
    while probe.ask("ARM") != "OK idle" and probe.clock() < until:
        probe.listen(0.1)
    probe.expect("PING", "OK idle", when=_("after ARM,"))
    words = f"MOVE {movement or next(iter(driver.movements))}"
    while (reply := probe.ask(words)) == "ERR moving" and probe.clock() < until:
        probe.listen(0.1)
    if reply != "OK moving":
        probe.expect(words, "OK moving", seq=probe.seq)


def _await_idle(probe: Probe, seconds: float, after: str) -> None:
    if (reply := probe.ping_while("OK moving", seconds)) != "OK idle":
        raise CheckFailed(
            _(
                'within {seconds:.2g} s of {after}, PING got "{reply}", not "OK idle"',
                seconds=seconds,
                after=after,
                reply=reply,
            )
        )


def _replies(probe: Probe, driver: Driver) -> None:
    probe.expect("HELLO", _identity(driver), seq=100)
    for seq in (9, 10, 255, 0):
        probe.expect("PING", "OK disarmed", seq=seq)


def _disarmed_stays_still(probe: Probe, driver: Driver) -> None:
    for movement in driver.movements:
        probe.expect(f"MOVE {movement}", "ERR", when=_("while disarmed,"))
    probe.expect("STOP", "OK disarmed")


def _arming(probe: Probe, driver: Driver) -> None:
    probe.expect("ARM", "OK idle")
    probe.expect("MOVE no-such-movement", "ERR")
    probe.expect("PING", "OK idle")
    probe.expect("DISARM", "OK disarmed")
    probe.expect("PING", "OK disarmed", when=_("after DISARM,"))


def _bad_frames(probe: Probe, driver: Driver) -> None:
    arm = frames.encode((probe.seq + 1) % 256, "ARM")
    wrong_crc = arm[:-2] + (b"1\n" if arm.endswith(b"0\n") else b"0\n")
    cut, too_long, noise = arm[:-6] + b"\n", b"x" * 64 + arm, b"\xff\x00\x80*\n"
    for bad in (wrong_crc, cut, too_long, noise):
        probe.write(bad)
        if heard := probe.listen(0.05):
            raise CheckFailed(
                _('the bad frame {bad!r} got the reply "{words}"', bad=bad, words=heard[0].words)
            )
    probe.expect("PING", "OK disarmed", seq=(probe.seq + 2) % 256, when=_("after bad frames,"))


def _repeated_seq(probe: Probe, driver: Driver) -> None:
    probe.expect("PING", "OK disarmed")
    probe.expect("ARM", "OK disarmed", seq=probe.seq, when=_("with a repeated seq,"))
    probe.expect("PING", "OK disarmed", when=_("after ARM with a repeated seq,"))


def _movements(probe: Probe, driver: Driver) -> None:
    for name, movement in driver.movements.items():
        _start(probe, driver, name)
        probe.expect(f"MOVE {name}", "OK moving", seq=probe.seq, when=_("repeated,"))
        if movement.seconds:
            _await_idle(probe, driver.limits.longest, f"MOVE {name}")
        else:
            if (reply := probe.ping_while("OK moving", 1.0)) != "OK moving":
                raise CheckFailed(
                    _(
                        '"{name}" must last until STOP, but PING got "{reply}"',
                        name=name,
                        reply=reply,
                    )
                )
            probe.expect("STOP", "OK idle", "OK moving")
            _await_idle(probe, driver.limits.stopping, "STOP")
        probe.expect("DISARM", "OK disarmed")


def _stop(probe: Probe, driver: Driver) -> None:
    name, movement = next(iter(driver.movements.items()))
    allowed_s = driver.limits.stopping
    if movement.seconds:
        # A movement that merely runs to its end must not pass for one that was stopped.
        _start(probe, driver)
        began = probe.clock()
        _await_idle(probe, driver.limits.longest, f"MOVE {name}")
        allowed_s = min(allowed_s, (probe.clock() - began) / 2)
        probe.expect("DISARM", "OK disarmed")
    _start(probe, driver)
    probe.expect("STOP", "OK idle", "OK moving", seq=probe.seq)
    _await_idle(probe, allowed_s, "STOP")


def _hello(probe: Probe, driver: Driver) -> None:
    _start(probe, driver)
    probe.ask("HELLO", seq=probe.seq)
    probe.expect("PING", "OK disarmed", when=_("after HELLO with a repeated seq,"))


def _heartbeats(probe: Probe, driver: Driver) -> None:
    probe.expect("ARM", "OK idle")
    if (reply := probe.ping_while("OK idle", 0.7)) != "OK idle":
        raise CheckFailed(
            _('with a PING every 100 ms, one got "{reply}", not "OK idle"', reply=reply)
        )


def _watchdog(probe: Probe, driver: Driver) -> None:
    _start(probe, driver)
    until = probe.clock() + SAFE_WITHIN_S
    probe.listen(SAFE_WITHIN_S / 2)
    probe.write(b"0 PING*XXXX\n")
    probe.listen(until - probe.clock())
    probe.expect("PING", "OK disarmed", when=_("after 550 ms with no valid frame,"))


CHECKS: tuple[tuple[str, Callable[[Probe, Driver], None]], ...] = (
    (_("It names itself, and each reply carries the request's seq"), _replies),
    (_("It refuses to move while disarmed"), _disarmed_stays_still),
    (_("It arms, refuses an unknown movement, and disarms"), _arming),
    (_("It ignores bad frames"), _bad_frames),
    (_("A repeated seq gets its reply again and no action"), _repeated_seq),
    (_("Heartbeats keep it armed"), _heartbeats),
    (_("Each movement starts and ends"), _movements),
    (_("STOP ends a movement, even with a repeated seq"), _stop),
    (_("HELLO ends a movement and disarms, even with a repeated seq"), _hello),
    (_("Its watchdog disarms it within 550 ms"), _watchdog),
)
