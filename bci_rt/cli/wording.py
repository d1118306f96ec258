"""Messages as the command line says them, with flags for remedies."""

from bci_rt.core import remedies
from bci_rt.core.messages import Rewordings, _, joined, later, show
from bci_rt.core.shell import shell_quoted, shell_word

_EXAMPLE = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")


def _name_channels(count: int, more: bool, skipped: str = "") -> str:
    template = (
        later("Name its first {count} columns in order, for example: --labels {labels}")
        if more
        else later("Name its {count} columns in order, for example: --labels {labels}")
    )
    names = list(_EXAMPLE)
    for index in map(int, filter(str.isdecimal, skipped.split(","))):
        if index < len(names):
            names.insert(index, "-")
    return _(template, count=count, labels=shell_word(",".join(names[:count])))


def _leave_out(channels: str, already: str = "") -> str:
    """The setting replaces what was left out before, so it names those channels again."""
    names = filter(None, map(str.strip, f"{already},{channels}".split(",")))
    return _(
        "Fix {channels}, or leave it out with --set exclude={listed}",
        channels=channels,
        listed=shell_word(",".join(names)),
    )


FLAGS: Rewordings = {
    remedies.Option: lambda name: f"--{name}",
    remedies.Command: lambda name: f"bci-rt {name}",
    remedies.NameChannels: _name_channels,
    remedies.NameColumns: lambda: _("To use them, name the columns with --labels."),
    remedies.UseOtherChannels: lambda: _(
        "Use channels that it has, or name its columns in order with --labels."
    ),
    remedies.LeaveOut: _leave_out,
    remedies.NameReference: lambda channel: _(
        "If the cap is recorded against {channel}, add --reference-channel {word}",
        channel=channel,
        word=shell_word(channel),
    ),
    remedies.AcceptRestart: lambda: _(
        "If its program draws a new id at each start, run sessions with --accept-restart."
    ),
    remedies.GiveRate: lambda: _("Give it with --rate, for example: --rate 250"),
    remedies.GiveUnit: lambda: _(
        "Give the true unit with --unit: V, mV, uV, or the microvolts per count."
    ),
    remedies.ChooseSession: lambda: _("Give the folder that --out named when the session ran."),
    remedies.NewFolder: lambda: _("Give a new folder with --out."),
    remedies.Repair: lambda folder: _(
        "Make it whole with: bci-rt repair {folder}", folder=shell_quoted(folder)
    ),
    remedies.CheckRecords: lambda folder: _(
        "See how to settle it with: bci-rt check {folder}", folder=shell_quoted(folder)
    ),
    remedies.NameTheNewcomer: lambda free: _(
        "If so, add --same-person. If not, give the newcomer another code: --code {free}", free=free
    ),
    remedies.TakeOver: lambda folder: _(
        "Enrol them there. Or, once the folder has synced, take over with: bci-rt study allocator "
        "{folder} --here --reason TEXT",
        folder=shell_quoted(folder),
    ),
    remedies.Train: lambda: _("To make a model, record a calibration and run bci-rt train on it."),
    remedies.Retrain: lambda model, channels: _(
        "No new calibration is needed: bci-rt retrain {model} --without {channels}",
        model=shell_quoted(model),
        channels=shell_word(channels),
    ),
    remedies.StartAmplifier: lambda: joined(
        [remedies.StartAmplifier(), _("To try bci-rt without one, run: bci-rt simulate")], " "
    ),
    remedies.ChoosePictures: lambda: _(
        "Give a folder of PNG or JPEG files with --set pictures.folder=PATH"
    ),
    remedies.ShorterBaseline: lambda: _("For a shorter one, use --set baseline.seconds=N"),
    remedies.MoreTrials: lambda: _("Add recordings, or check --event."),
    remedies.RunHeadless: lambda: _("To run without windows, use: bci-rt run ... --headless"),
    remedies.ChangeSetting: lambda key, value: _(
        "Use --set {key}={value}", key=key, value=shell_word(value)
    ),
}


def said(message: str, language: str | None = None) -> str:
    return show(message, language, FLAGS)
