"""What a column's name and declared type say about it."""

import re
from collections.abc import Sequence
from typing import Literal

from bci_rt.core.montage import is_ear_pair, site
from bci_rt.core.recording import ColumnKind

Role = Literal["trigger", "counter", "time"]

_EARS = ("A1", "A2", "M1", "M2")
_EOG = re.compile(r"eog|^(loc|roc|[hv]eo[lru]?)(?![a-z])")
_NOT_EEG = re.compile(
    r"e[ck]g|emg|accel|gyro|timestamp|counter|battery|trigger|marker|impedance|quality|interpolat"
    r"|(?<![a-z])("
    r"time|times|tiempo|date|index|sample|samples|muestra|packet|package|pkg|count|cnt|seq|frame"
    r"|epoch|(acc|gyr|mag|rot|imu)_?[xyz]?|[agm]_?[xyz]|roll|pitch|yaw|quat|quaternion"
    r"|rotation|orientation|magnetometer|giro|aceleraci[oó]n"
    r"|[xyz]_dir|mot|motion|aux|auxiliary|misc|other|not used|unused"
    r"|analog|digital|status|sti|stim|stimulus|trig|trg|ttl|events?|annotations?|sync|valid"
    r"|validation|raw_?cq|cq|eq|hsi|pow|delta|theta|alpha|beta|gamma|resp|respiration"
    r"|gsr|eda|erg|plet|pleth|ppg|pulse|hr|spo2|sao2|temp|temperature|photo|photic|photodiode|audio"
    r")(?![a-z])"
)
_PLACEHOLDER = re.compile(
    r"(eeg|exg)?[\s_:.#-]*(ch|chn|chan|channel|canal|col|column|electrode|unnamed|var)?"
    r"[\s_:.#-]*\d*|none|n/a|unknown|empty"
)
_NUMBERED_ELECTRODE = re.compile(r"E\d{1,3}")
_EEG_TYPES = re.compile(r"eeg.*|exg|ref|reference")
_VAGUE_TYPES = re.compile(r"|data|signal|raw|none|n/a|unknown|float\d*|double\d*")
#: Inputs that are typed as EEG and wired to something else: common mode, ground, spare sockets.
_SPARE = re.compile(r"(eeg[\s_:.-]*)?(cm|cms|drl|gnd|ground|(x|bip|dc)\s?\d+)(\s*[-:/_]\s*\w+)?")
_REFERENCED = re.compile(r"(.*\S)\s*[-:/]\s*(\w+)")
_UNDERSCORED = re.compile(r"(.*\S)_(\w+)")
_ROLES: dict[Role, re.Pattern[str]] = {
    "trigger": re.compile(
        r"(status|triggers?|trig|trg|ttl|din?|lpt|sti|stim|stimulus|markers?|events?|marcador(es)?"
        r"|eventos?)[\s_.-]*(channel|chan|ch|column|codes?|id|values?( int)?|hardware|in(put)?|line"
        r"|markers?|triggers?|left|right|izq(uierd[ao])?|der(ech[ao])?|\b[a-h]|_[a-h])?[\s_.-]*\d*"
        r"|(stimulus|event)[\s_.-]*type"
    ),
    "time": re.compile(
        r"t|(.*[ _.])?(time[ _]?stamps?|times?|tiempo|seconds?|secs?|segundos|ms|date ?time)"
        r"([ _.:].*)?"
    ),
    "counter": re.compile(
        r"index|n|muestra|cnt|seq(uence)?|(.*[ _.])?counter"
        r"|(sample|packet|package|frame)s?[ _]?(index|num|number|no|id|count|counter)?"
    ),
}
_TEXT_MARKER = re.compile(r"annotations?|marker index|elements")
_CLASS = re.compile(r"labels?|class|condition|trial_type|etiqueta|clase")


def role_of(label: str, declared_type: str = "") -> Role | None:
    """What a column keeps track of, by its name or else its type; None for a measurement."""
    for text in (label, declared_type):
        bare = re.sub(r"(?i)^eeg[\s_:.-]+", "", text.strip())
        for name in (bare.casefold(), re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).casefold()):
            if role := next((r for r, names in _ROLES.items() if names.fullmatch(name)), None):
                return role
    return None


def is_class_column(label: str) -> bool:
    """Whether a column's name says that it gives each sample's class."""
    return bool(_CLASS.fullmatch(label.strip().casefold()))


def is_text_marker(label: str) -> bool:
    """Whether a table's column of this name holds events, though no amplifier has such a line."""
    return is_class_column(label) or bool(_TEXT_MARKER.fullmatch(label.strip().casefold()))


def without_reference(labels: Sequence[str]) -> tuple[list[str], str]:
    """Fz and Cz from "Fz-Pz" and "Cz-Pz", and the suffix, if every electrode has the same one."""
    parts = [
        None
        if site(name) or is_ear_pair(name)
        else _REFERENCED.fullmatch(name) or _UNDERSCORED.fullmatch(name)
        for name in map(str.strip, labels)
    ]
    suffixes = [part[2] for part in parts if part and site(part[1])]
    if len(suffixes) < 2 or len({suffix.casefold() for suffix in suffixes}) > 1:
        return list(labels), ""
    suffix = suffixes[0]
    # "Fz-1" is one of several, and "Fz-quality" is no voltage.
    is_reference = site(suffix) or re.search("(?i)ref|^(cms?|avg|com|linked)$", suffix)
    if not is_reference or set(map(site, labels)) - {None, site(suffix), *_EARS}:
        return list(labels), ""
    return [
        part[1] if part and part[2].casefold() == suffix.casefold() else label
        for part, label in zip(parts, labels, strict=True)
    ], site(suffix) or suffix


def kind_by_name(label: str) -> ColumnKind:
    """What a name alone suggests. Names that say nothing are "eeg"."""
    name = label.casefold()
    if site(label):
        return "eeg"
    if _EOG.search(name):
        return "eog"
    return "other" if _NOT_EEG.search(name) or role_of(label) or is_ear_pair(label) else "eeg"


def kind_of(label: str, declared_type: str) -> ColumnKind:
    """A column's kind. Its name can overrule the type EEG, which many sources give every column."""
    declared_type = declared_type.strip().casefold()
    if "eog" in declared_type:
        return "eog"
    named = kind_by_name(label)
    if named != "eeg" or _EEG_TYPES.fullmatch(declared_type):
        return named
    return "eeg" if _VAGUE_TYPES.fullmatch(declared_type) else "other"


def is_placeholder(label: str) -> bool:
    """Whether a label only numbers its column, as "3", "Ch3" and "EXG Channel 3" do."""
    return bool(_PLACEHOLDER.fullmatch(label.strip().casefold()))


def claims_eeg(label: str, declared_type: str) -> bool:
    """Whether something other than the lack of a better idea says that a column is EEG."""
    pair = label.split("-")
    return not _SPARE.fullmatch(label.casefold()) and bool(
        site(label)
        or declared_type.strip().casefold().startswith("eeg")
        or label.casefold().startswith("eeg")
        or _NUMBERED_ELECTRODE.fullmatch(label)
        or (len(pair) == 2 and all(map(site, pair)))
    )


def is_biosemi_layout(labels: list[str]) -> bool:
    """Whether the names are BioSemi's A1...A32, B1..., in which C3 is not the 10-20 system's C3."""
    return {"A1", "A2", "A3", "A4", "A5"} <= set(labels) and "Cz" not in map(site, labels)
