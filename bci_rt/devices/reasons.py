"""Why the device is in its state: the codes in a session, and what the operator reads."""

REASONS = {
    # The normal course of a session.
    "connected": "The device is connected and disarmed.",
    "waiting-for-signal": "The device will arm as soon as EEG arrives.",
    "arming": "The device is being armed.",
    "armed": "The operator armed the device.",
    "armed-override": "The operator armed the device although the model did not beat chance.",
    "disarmed": "The operator disarmed the device.",
    "requested": "The decoder asked for a movement.",
    "test-move": "The operator asked for a test movement.",
    "finished": "The movement finished.",
    "closed": "The session ended.",
    # A movement was ended or refused, and the device stays armed.
    "stop-requested": "The decoder ended the movement.",
    "untrusted": "No movement: the EEG cannot be trusted just now.",
    "paused": "No movement: the session was paused.",
    "longest": "The movement reached the longest time that the driver allows.",
    "resting": "No movement: the rest after the last one is not over.",
    "no-attention": "No movement: attention is too low.",
    "unknown-movement": "No movement: the driver does not have the one that was asked for.",
    "no-test-move": "This device has no test movement. Check it unworn with bci-rt device check.",
    # Arming was refused.
    "model-at-chance": "Not armed: the model did not beat chance. Calibrate again, or override.",
    "no-signal": "Not armed: no EEG is arriving. Restore the signal, then arm.",
    # The device is stopped until the operator arms it again.
    "emergency-stop": "Emergency stop. Arm again when it is safe.",
    "stale": "The EEG stopped arriving. Check the amplifier, then arm again.",
    "stream-lost": "The EEG stream was lost. Check the amplifier, then arm again.",
    "loop-late": "The computer fell behind. Close other programs, then arm again.",
    "operator-lost": "The operator's window was lost.",
    "recording-failed": "The recording could not be written. Check the free disk space.",
    "signal": "The program was told to quit.",
    "exception": "The program met an internal error.",
    "no-reply": "The device stopped answering. Check its cable and power, then arm again.",
    "port-lost": "The device's port is gone. Plug it in again, then arm again.",
    "device-reset": "The device restarted or disarmed itself. Check its power, then arm again.",
    "device-fault": "The device reports a fault. Check its stop button and travel, then arm again.",
    "refused": "The device refused a command. Check its stop button, then arm again.",
    "unexpected-state": "The device is not doing what it was told. Check it before arming again.",
    "did-not-stop": "The device did not stop when told to. Cut its power.",
    "wrong-device": "Another kind of device answered on this port. Check the cable.",
}
