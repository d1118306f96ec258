"""Why the device is in its state: the codes in a session, and what the operator reads."""

from bci_rt.core.messages import _
from bci_rt.core.remedies import Command

REASONS = {
    # The normal course of a session.
    "connected": _("The device is connected and disarmed."),
    "virtual": _("No real device is connected, so nothing will move."),
    "waiting-for-signal": _("The device will arm as soon as EEG arrives."),
    "arming": _("The device is being armed."),
    "armed": _("The operator armed the device."),
    "armed-override": _("The operator armed the device although the model did not beat chance."),
    "disarmed": _("The operator disarmed the device."),
    "requested": _("The decoder asked for a movement."),
    "test-move": _("The operator asked for a test movement."),
    "finished": _("The movement finished."),
    "closed": _("The session ended."),
    # A movement was ended or refused, and the device stays armed.
    "stop-requested": _("The decoder ended the movement."),
    "untrusted": _("No movement: the EEG cannot be trusted just now."),
    "paused": _("No movement: the session was paused."),
    "longest": _("The movement reached the longest time that the driver allows."),
    "resting": _("No movement: the rest after the last one is not over."),
    "no-attention": _("No movement: attention is too low."),
    "unknown-movement": _("No movement: the driver does not have the one that was asked for."),
    "no-test-move": _(
        "This device has no test movement. Check it unworn with {command}.",
        command=Command("device check"),
    ),
    # Arming was refused.
    "model-at-chance": _("Not armed: the model did not beat chance. Calibrate again, or override."),
    "no-signal": _("Not armed: no EEG is arriving. Restore the signal, then arm."),
    # The device is stopped until the operator arms it again.
    "emergency-stop": _("Emergency stop. Arm again when it is safe."),
    "stale": _("The EEG stopped arriving. Check the amplifier, then arm again."),
    "stream-lost": _("The EEG stream was lost. Check the amplifier, then arm again."),
    "loop-late": _("The computer fell behind. Close other programs, then arm again."),
    "operator-lost": _("The operator's window was lost."),
    "recording-failed": _("The recording could not be written. Check the free disk space."),
    "signal": _("The program was told to quit."),
    "exception": _("The program met an internal error."),
    "no-reply": _("The device stopped answering. Check its cable and power, then arm again."),
    "port-lost": _("The device's port is gone. Plug it in again, then arm again."),
    "device-reset": _("The device restarted or disarmed itself. Check its power, then arm again."),
    "device-fault": _(
        "The device reports a fault. Check that the wearer is free, and release a closed hand "
        "manually. Check the stop button, switches and wires. If the board's light blinks, take "
        "the device off and hold its stop button until the light stays on. Then arm again."
    ),
    "still-moving": _("The device was still releasing. Wait until it is at rest, then arm again."),
    "ended-halfway": _(
        "The movement ended halfway, so the hand may be closed. Release it manually, check the "
        "hand-open switch, and upload the current firmware. If the hand did open, correct the "
        "movement's seconds in the driver."
    ),
    "refused": _("The device refused a command. Check its stop button, then arm again."),
    "unexpected-state": _(
        "The device is not doing what it was told. Check it before arming again."
    ),
    "did-not-stop": _("The device did not stop when told to. Cut its power."),
    "wrong-device": _("Another kind of device answered on this port. Check the cable."),
}


def shown_reason(reason: str, *, virtual: bool) -> str:
    """The virtual device is never called connected."""
    return "virtual" if virtual and reason == "connected" else reason
