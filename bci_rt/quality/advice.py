"""What the operator is told about each cause of untrusted signal."""

from collections.abc import Mapping, Sequence

from bci_rt.core.messages import _, joined, later
from bci_rt.quality.verdict import Cause, Verdict, listed

#: For each cause: its name, and what to do about the electrodes in ``{names}``.
_CAUSES: dict[str, tuple[str, str]] = {
    "invalid": (
        later("Invalid samples"),
        later("Invalid samples: {names}. Check the amplifier and its program."),
    ),
    "railed": (later("Railed"), later("Railed: {names}. They have lost contact with the skin.")),
    "flat": (later("Flat signal"), later("Flat: {names}. Check that they are plugged in.")),
    "frozen": (
        later("Repeated samples"),
        later("The same samples come again and again: {names}. Restart the amplifier's program."),
    ),
    "bridged": (
        later("Bridged"),
        later("Bridged: {names}. Wipe off the gel between them, and check the reference."),
    ),
    "faint": (
        later("Too faint for EEG"),
        later("Too faint for EEG: {names}. Check that they touch the skin."),
    ),
    "loose": (
        later("Unlike its neighbours"),
        later("Unlike their neighbours: {names}. Press them down, and add gel."),
    ),
    "unlike": (
        later("Not EEG"),
        later("Not like EEG, or like the calibration: {names}. Check that the cap is on."),
    ),
    "hum": (
        later("Mains hum"),
        later("Mains hum: {names}. Add gel, check the ground, move power cables away."),
    ),
    "noisy": (later("Noisy"), later("Noisy: {names}. Add gel, and ask the participant to relax.")),
    "drift": (later("Drift"), later("Drifting: {names}. Dry any sweat, and fix their cables.")),
    "pop": (later("Electrode pop"), later("Popping: {names}. Add gel, and fix their cables.")),
    "amplitude": (
        later("Large swing"),
        later("Large swings: {names}. Check them, and ask the participant to sit still."),
    ),
    "muscle": (
        later("Muscle activity"),
        later("Muscle activity: {names}. Ask the participant to loosen the jaw and the forehead."),
    ),
    "broadband": (
        later("Noise in all bands"),
        later("Noise in all bands: {names}. Check them, and ask the participant to sit still."),
    ),
    "blink": (
        later("Blink or eye movement"),
        later("Blinks or eye movements: {names}. Ask for a steady gaze."),
    ),
    "tension": (
        later("Tensing while imagining"),
        later(
            "The participant tenses a muscle near {names} while imagining, and such trials earn "
            "nothing. Ask them to try less hard, with a loose jaw, forehead and neck."
        ),
    ),
    "tremor": (
        later("Trembling while imagining"),
        later(
            "The participant's eyelids, face or head tremble while imagining, and such trials earn "
            "nothing. Ask them to try less hard, with their eyes open and their head supported."
        ),
    ),
    "gaze": (
        later("Eye movements while imagining"),
        later(
            "The participant glances or blinks while imagining, and such trials earn nothing. "
            "Ask them to rest their eyes on the middle of the screen."
        ),
    ),
    "emg": (
        later("Activity in the EMG"),
        later(
            "The EMG shows activity in {names}, and that earns nothing. Ask the participant to "
            "keep the limb loose, and only to imagine."
        ),
    ),
    "no_emg": (
        later("EMG unread"),
        later(
            "The EMG of {names} is absent, late, flat or too noisy at rest. Check its electrodes "
            "and its program."
        ),
    ),
    "eyes": (
        later("Restless eyes"),
        later("Restless eyes or fluttering eyelids: {names}. Ask for a relaxed, steady gaze."),
    ),
    "movement": (
        later("Movement or tremor"),
        later("Movement or tremor: {names}. Support the head, and fix the cables."),
    ),
}


def cause_in_words(cause: str) -> str | None:
    return _(_CAUSES[cause][0]) if cause in _CAUSES else None


def advice(causes: Mapping[str, Cause]) -> str:
    """A line for each cause among ``causes``, which has one for each electrode's name."""
    return joined(
        _(words, names=listed(names))
        for cause, (_name, words) in _CAUSES.items()
        if (names := [name for name, found in causes.items() if found == cause])
    )


def advice_for(verdict: Verdict) -> str:
    """What to do about a verdict that has a cause."""
    return _(_CAUSES[verdict.kind][1], names=listed(verdict.channels))


def not_eeg_warning() -> str:
    return _(
        "The channels have nothing in common, so this is a test signal or a cap that is not on a "
        "head. Its results say nothing about a brain."
    )


def twins_warning(names: Sequence[str]) -> str:
    return _(
        "These electrodes read almost the same, so gel may join them: {names}. Wipe it off, and "
        "repeat the opening rest.",
        names=listed(names),
    )


def hum_warning(rms_uv: float) -> str:
    return _(
        "The signal carries {size:.0f} µV of mains hum. The EEG under it is used; to lower it, "
        "check the ground electrode and move power cables away.",
        size=rms_uv,
    )
