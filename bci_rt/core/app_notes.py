"""The notes that the app itself writes into a session, where they lie among the operator's."""

from bci_rt.core.messages import _, catalogue, languages, later

NO_SOUND = later("There is no audio device, so the session goes on without sound.")
NO_TONE = later("There is no audio device, so the participant gets no feedback. Use another scene.")
NO_MEDIA = later("No music or video could be played, so the balloon is shown instead.")
SOUND_LOST = later("The audio device was unplugged. Sound returns when it is plugged in again.")
SOUND_BACK = later("The audio device is back.")
#: These two are stored in the operator's language, and the others in English.
NOT_PLAYED = later("This file could not be played: {path}")
NOT_SHOWN = later("This picture could not be shown: {path}")


def app_note(stored: str) -> str:
    """A stored note as a message that can be translated; "" if a person typed the note."""
    if stored in (NO_SOUND, NO_TONE, NO_MEDIA, SOUND_LOST, SOUND_BACK):
        return _(stored)
    words, __, path = stored.partition(": ")
    for template in (NOT_PLAYED, NOT_SHOWN) if path else ():
        if any(
            catalogue(code).get(template, template) == words + ": {path}" for code in languages()
        ):
            return _(template, path=path)
    return ""
