"""Electrodes named by the affected and the unaffected hemisphere."""

import re
from typing import Literal

from bci_rt.core.montage import mirror, side, site

Side = Literal["left", "right"]

#: The orthosis study's four electrodes on each side, by the letter that its tables give them.
_LOBES = {"F3": "F", "C3": "C", "T7": "T", "P3": "P", "F4": "F", "C4": "C", "T8": "T", "P4": "P"}
_REGION_SIDES = {"-lh": "left", "-rh": "right"}
_HANDS: dict[Side, str] = {"left": "left|izq(uierd[ao])?", "right": "right|der(ech[ao])?"}
_HAND_WORDS = {
    hand: re.compile(rf"(?i)(?<![a-z])({words})(?![a-z])") for hand, words in _HANDS.items()
}


def named_hand(condition: str) -> Side | None:
    """The hand that a condition's name gives, as "left" and "mano_derecha" do."""
    found = [hand for hand, word in _HAND_WORDS.items() if word.search(condition)]
    return found[0] if len(found) == 1 else None


def without_hand(condition: str) -> str:
    """What both hands' conditions share: "move" for "move-left", and "both hands" for "left"."""
    if (hand := named_hand(condition)) is None:
        return condition
    return _HAND_WORDS[hand].sub("", condition).strip("-_ ") or "both hands"


def opposite(own: Side | None) -> Side | None:
    return None if own is None else "right" if own == "left" else "left"


def laterality(label: str, hand: Side | None) -> str:
    """ "contralateral" or "ipsilateral" to the hand; "" on the midline, or if either is unknown."""
    where = hemisphere(label, None)
    if hand is None or where in ("midline", ""):
        return ""
    return "ipsilateral" if where == hand else "contralateral"


def mirrored(label: str) -> str:
    """The electrode or cortical region at the same place on the other side."""
    other = {"-lh": "-rh", "-rh": "-lh"}.get(label[-3:])
    return label[:-3] + other if other else mirror(label)


def mirror_pair(label: str) -> str:
    """One name for a channel and its mirror image, such as "C3/C4"."""
    both = dict.fromkeys([label, mirrored(label)])
    return "/".join(sorted(both, key=lambda name: hemisphere(name, None)))


def hemisphere(label: str, affected: Side | None) -> str:
    """ "affected" or "unaffected" where that is known; else "left", "right", "midline" or ""."""
    where = side(label) or _REGION_SIDES.get(label[-3:], "")
    if affected is None or where in ("midline", ""):
        return where
    return "affected" if where == affected else "unaffected"


def relative_site(label: str, affected: Side | None) -> str:
    """A name that is the same for people with left and right lesions: C_aff, FC1/2_un, Cz."""
    suffix = _suffix(label, affected)
    if not suffix:
        return label
    if label in _LOBES:
        return _LOBES[label] + suffix
    if not (match := re.fullmatch(r"(\D+)(\d+)(h?)", site(label) or "")):
        return label[:-3] + suffix
    even = (int(match[2]) + 1) // 2 * 2
    return f"{match[1]}{even - 1}/{even}{match[3]}{suffix}"


def lobe_pair(first: str, second: str, affected: Side | None) -> str:
    """The name of one of the six pairs among F, C, T and P of one side, such as FC_aff; or ""."""
    if first not in _LOBES or second not in _LOBES or side(first) != side(second):
        return ""
    lobes = "".join(sorted(_LOBES[first] + _LOBES[second], key="FCTP".index))
    return lobes + (_suffix(first, affected) or f"_{side(first)}")


def _suffix(label: str, affected: Side | None) -> str:
    return {"affected": "_aff", "unaffected": "_un"}.get(hemisphere(label, affected), "")
