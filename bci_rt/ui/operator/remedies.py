"""Messages from the rest of bci-rt, for someone who has buttons and no command line."""

from bci_rt.core.messages import later, show
from bci_rt.ui.language import by_sentence, match_sentence, tr, tr_message
from bci_rt.ui.wording import BUTTONS

_NAME_THEM = later("Press Channels… to name its electrodes.")
_GIVE_RATE = later("Press Channels… to give the sampling rate.")
_REPAIR = later("Repair the session under Past sessions.")
#: A sentence that names a flag or a command, and what to do in the app. The first match counts.
_IN_THE_APP = {
    "Use channels that it has, {_}": later("Choose a channel that it has, or press Channels…"),
    "--labels names {names} more than once.": later("{names} is given more than once."),
    "Give each electrode once, {_}": later("Give each electrode once."),
    "Check the amplifier's sampling rate, or give it with --rate{_}": _GIVE_RATE,
    "{_}; if that is its true rate, start again with --rate.": later(
        "Check the wireless link. If that is its true rate, give it under Channels… next time."
    ),
    "Name its {_} --labels {__}": _NAME_THEM,
    "{_} with --labels{__}": _NAME_THEM,
    "Check that electrode and the source's --unit{_}": later(
        "Check that electrode and the unit, and ask the participant to sit still."
    ),
    "Use a longer baseline.seconds{_}": later("Start again with a longer opening rest."),
    "Add recordings, or check --event.": later("Record a longer calibration."),
    "Give the true unit with --unit{_}": later("Press Channels… to give its true unit."),
    "Give it with --rate{_}": _GIVE_RATE,
    "--unit {_} is not a unit.": later("The microvolts per count must be a positive number."),
    "Give V, mV, uV, {_}": "",
    "Give the folder that --out{_}": "",
    '"bci-rt streams" lists what is there.': "",
    'Add it to "channels", take it out of "exclude"{_}': later(
        "Put it back in the signal check, or train another channel."
    ),
    'Train it again with the same "exclude".': later(
        "Put it back in the signal check, or calibrate without it."
    ),
    "Check that {_}, or leave it out with the exclude setting{__}": later(
        "Fix that electrode or leave it out in the signal check, and start a new session."
    ),
    "Set baseline.seconds to {seconds} or more.": later(
        "Make the opening rest {seconds} s or more."
    ),
    "For a shorter one, use --set baseline.seconds=N.": later("Shorten the opening rest."),
    "Give a folder of PNG or JPEG files {_}": later("Choose a folder of PNG or JPEG files."),
    "Free some disk space, then run: {_}": later("Free some disk space, then repair the session."),
    "{_}: bci-rt repair {__}": _REPAIR,
    "{_}; run bci-rt repair on it.": _REPAIR,
}


def in_app_words(message: str) -> str:
    """``message`` in the operator's language, with remedies that can be done in the app."""
    return by_sentence(show(message, rewordings=BUTTONS), _reworded)


def _reworded(sentence: str) -> str:
    for pattern, remedy in _IN_THE_APP.items():
        if (parts := match_sentence(pattern, sentence)) is not None:
            return tr(remedy, **parts)
    return tr_message(sentence)
