"""What a column's name and declared type say about it."""

import re

from bci_rt.core.montage import site
from bci_rt.core.recording import ColumnKind

_EOG = re.compile(r"eog|^(loc|roc|[hv]eo[lru]?)(?![a-z])")
_NOT_EEG = re.compile(
    r"e[ck]g|emg|accel|gyro|timestamp|counter|battery|trigger|marker|impedance|quality"
    r"|(?<![a-z])("
    r"time|times|tiempo|date|index|sample|samples|muestra|packet|package|pkg|count|cnt|seq|frame"
    r"|epoch|(acc|gyr|mag)_?[xyz]?|[xyz]_dir|mot|motion|aux|auxiliary|misc|other|not used|unused"
    r"|analog|digital|status|sti|stim|stimulus|trig|trg|ttl|events?|annotations?|sync|valid"
    r"|validation|interpolated|raw_?cq|cq|eq|hsi|pow|delta|theta|alpha|beta|gamma|resp|respiration"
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


def kind_by_name(label: str) -> ColumnKind:
    """What a name alone suggests. Names that say nothing are "eeg"."""
    name = label.casefold()
    if site(label):
        return "eeg"
    if _EOG.search(name):
        return "eog"
    return "other" if _NOT_EEG.search(name) else "eeg"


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
    return bool(
        site(label)
        or declared_type.strip().casefold().startswith("eeg")
        or label.casefold().startswith("eeg")
        or _NUMBERED_ELECTRODE.fullmatch(label)
        or (len(pair) == 2 and all(map(site, pair)))
    )


def is_biosemi_layout(labels: list[str]) -> bool:
    """Whether the names are BioSemi's A1...A32, B1..., in which C3 is not the 10-20 system's C3."""
    return {"A1", "A2", "A3", "A4", "A5"} <= set(labels) and "Cz" not in map(site, labels)
