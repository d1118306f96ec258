"""Remedies that each face carries out in its own way: a flag, a button or an argument.

The command line rewords them in `bci_rt.cli.wording`, and the app in `bci_rt.ui.wording`.
"""

from collections.abc import Mapping
from typing import Any, Self

from bci_rt.core.messages import Remedy, _


class Option(Remedy):
    """The name of one of a job's options, as a value in a sentence."""

    def __new__(cls, name: str) -> Self:
        return cls.of("`{name}`", {"name": name})

    @staticmethod
    def filled(template: str, values: Mapping[str, Any]) -> str:
        """Unless a face rewords it, it is spelt as the API's keyword."""
        return template.format(**values).replace("-", "_")


class Command(Remedy):
    """The name of something that bci-rt does, as a value in a sentence."""

    def __new__(cls, name: str) -> Self:
        return cls.of("`{name}`", {"name": name})


class NameChannels(Remedy):
    """A source has no names. ``count`` of its columns need one, and ``more`` may follow them.

    ``skipped`` lists those among them that are no electrode: indices, separated by commas.
    """

    def __new__(cls, count: int, more: bool = False, skipped: str = "") -> Self:
        return cls.saying(
            _("Name its first {count} columns in order.", count=count, more=more, skipped=skipped)
        )


class NameColumns(Remedy):
    """Some of a source's names are not used."""

    def __new__(cls) -> Self:
        return cls.saying(_("To use them, name the columns."))


class UseOtherChannels(Remedy):
    def __new__(cls) -> Self:
        return cls.saying(_("Use channels that it has, or name its columns in order."))


class LeaveOut(Remedy):
    """``channels``, and those that are ``already`` left out, are separated by commas."""

    def __new__(cls, channels: str, already: str = "") -> Self:
        return cls.saying(_("Fix {channels}, or leave it out.", channels=channels, already=already))


class NameReference(Remedy):
    def __new__(cls, channel: str) -> Self:
        return cls.saying(
            _(
                "If the cap is recorded against {channel}, name it as the reference.",
                channel=channel,
            )
        )


class GiveRate(Remedy):
    def __new__(cls) -> Self:
        return cls.saying(_("Give its sampling rate."))


class GiveUnit(Remedy):
    def __new__(cls) -> Self:
        return cls.saying(_("Give the true unit: V, mV, uV, or the microvolts per count."))


class ChooseSession(Remedy):
    def __new__(cls) -> Self:
        return cls.saying(_("Give the folder that the session was recorded in."))


class NewFolder(Remedy):
    def __new__(cls) -> Self:
        return cls.saying(_("Choose a new folder that you can write to."))


class Repair(Remedy):
    def __new__(cls, folder: object) -> Self:
        return cls.saying(_('Repair the session "{folder}".', folder=folder))


class Train(Remedy):
    def __new__(cls) -> Self:
        return cls.saying(_("To make a model, record a calibration and train on it."))


class Retrain(Remedy):
    """A model needs ``channels``, separated by commas, which are left out."""

    def __new__(cls, model: object, channels: str) -> Self:
        return cls.saying(
            _('Train the model "{model}" again without {channels}.', model=model, channels=channels)
        )


class StartAmplifier(Remedy):
    def __new__(cls) -> Self:
        return cls.saying(
            _("Start the amplifier's LSL program, and let it and Python through the firewall.")
        )


class ChoosePictures(Remedy):
    def __new__(cls) -> Self:
        return cls.saying(_("Choose a folder of PNG or JPEG files."))


class LongerBaseline(Remedy):
    def __new__(cls, seconds: float) -> Self:
        return cls.saying(_("Set baseline.seconds to {seconds:g} or more.", seconds=seconds))


class ShorterBaseline(Remedy):
    def __new__(cls) -> Self:
        return cls.saying(_("Shorten the opening rest."))


class MoreTrials(Remedy):
    def __new__(cls) -> Self:
        return cls.saying(_("Record a longer calibration."))


class RunHeadless(Remedy):
    def __new__(cls) -> Self:
        return cls.saying(_("A session can also run without windows."))


class ChangeSetting(Remedy):
    """``key`` is one of the protocol's dotted keys, and ``value`` is as TOML writes it."""

    def __new__(cls, key: str, value: str) -> Self:
        return cls.saying(_("Set {key} to {value}.", key=key, value=value))


class AcceptRestart(Remedy):
    def __new__(cls) -> Self:
        return cls.saying(_("If it is this participant's amplifier, accept the restart."))


class CheckRecords(Remedy):
    """The records of a study or a data folder have a question for the user."""

    def __new__(cls, folder: object) -> Self:
        return cls.saying(_('Check the records of "{folder}" to settle it.', folder=folder))


class NameTheNewcomer(Remedy):
    """An imported person has a code that is taken. ``free`` is one that is not."""

    def __new__(cls, free: str) -> Self:
        return cls.saying(
            _(
                "If not, give the newcomer another code, such as {free}. If so, say that they are.",
                free=free,
            )
        )


class TakeOver(Remedy):
    """Another computer enrols the people of the study in ``folder``."""

    def __new__(cls, folder: object) -> Self:
        return cls.saying(
            _('Enrol them there, or let this computer take over "{folder}".', folder=folder)
        )
