"""Value types that several protocol tables share."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from bci_rt.core.limits import MAX_REPEATS, MAX_SESSION_S, MAX_WINDOW_S
from bci_rt.core.messages import _, show
from bci_rt.core.montage import canonical

#: Two letters, as in the name of a catalogue.
Language = Annotated[str, Field(pattern=r"^[a-z]{2}$")]


def _ordered(band: tuple[float, float]) -> tuple[float, float]:
    if not 0 < band[0] < band[1]:
        raise ValueError(_("give [low, high] in Hz, with low above 0 and below high"))
    return band


def _names(value: Any) -> Any:
    return value.split(",") if isinstance(value, str) else value


def _distinct(labels: tuple[str, ...]) -> tuple[str, ...]:
    if len(set(labels)) < len(labels):
        raise ValueError(_("name each channel once"))
    return labels


def _by_language(value: Any) -> Any:
    return {"en": value} if isinstance(value, str) else value


Band = Annotated[tuple[float, float], AfterValidator(_ordered)]
Seconds = Annotated[float, Field(ge=0, le=MAX_SESSION_S, strict=True)]
Duration = Annotated[float, Field(gt=0, le=MAX_SESSION_S, strict=True)]
Window = Annotated[float, Field(ge=0.05, le=MAX_WINDOW_S, strict=True)]
Count = Annotated[int, Field(ge=1, le=MAX_REPEATS, strict=True)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Word = Annotated[str, Field(pattern=r"^\w[\w.-]{0,39}$")]
Label = Annotated[str, Field(min_length=1), AfterValidator(canonical)]
Labels = Annotated[tuple[Label, ...], BeforeValidator(_names), AfterValidator(_distinct)]
#: A string, or a table of strings by language: ``{ en = "Relax", es = "Relájese" }``.
Text = Annotated[dict[Language, str], BeforeValidator(_by_language)]


def in_language(text: Text, language: Language) -> str:
    """The text in ``language``: its own, or else the catalogue's, or else whichever it has."""
    return text.get(language) or show(_(text.get("en") or next(iter(text.values()), "")), language)
