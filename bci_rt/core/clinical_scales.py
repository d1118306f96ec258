"""The clinical measures that bci-rt knows, those that a clinic adds, and the usual visits."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, decimal, later
from bci_rt.core.settings import Said, Settings, validate
from bci_rt.core.terms import quoted
from bci_rt.core.text.files import read_toml
from bci_rt.core.versioned import refuse_newer

FORMAT_VERSION = 1
SCALES_FILE = "scales.toml"
#: The visits that the outcome analyses compare.
VISITS = ("pre", "mid", "post")
FOLLOW_UP = "follow-up"
MAX_TRIES = 10
_UNITS = (later("points"), later("blocks"), later("grade"))

#: A number or, for a strength, the tries in order.
Entered = float | tuple[float, ...]


class Measure(Settings):
    """Something entered at a visit."""

    title: Said = Field(min_length=1, max_length=80)
    minimum: float = 0
    maximum: float
    unit: Said = "points"
    #: A score is a whole number, and a strength is the mean of several tries.
    kind: Literal["score", "number", "strength", "mep"] = "score"
    #: Grades between the whole numbers, and the number that each is stored as.
    grades: dict[str, float] = Field(default_factory=dict)
    better: Literal["higher", "lower"] = "higher"
    #: The least change that is clinically important, in either direction.
    important_gain: float | None = Field(default=None, gt=0)
    #: Which part of the app's form it is in.
    limb: Literal["arm", "leg"] | None = None

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.minimum >= self.maximum:
            raise InputError(_("the maximum is not above the minimum."), _("Correct one of them"))
        return self

    def __hash__(self) -> int:
        return hash(self.title)

    def checked(self, value: float | Sequence[float]) -> Entered:
        """``value`` as it is stored, or an `InputError` that gives the range."""
        numbers = tuple(map(float, value if isinstance(value, Sequence) else [value]))
        most = MAX_TRIES if self.kind == "strength" else 1
        if not 1 <= len(numbers) <= most:
            wanted = (
                _("three tries, and at most {most}", most=most) if most > 1 else _("one number")
            )
            raise InputError(
                _("{title} has {count} values.", title=self.title, count=len(numbers)),
                _("Give {wanted}.", wanted=wanted),
            )
        whole = self.kind == "score"
        for number in numbers:
            fits = not whole or number.is_integer() or number in self.grades.values()
            if not (self.minimum <= number <= self.maximum and fits):
                raise InputError(
                    _("{title} cannot be {number:g}.", title=self.title, number=number),
                    _(
                        later("Give a whole number from {least:g} to {most:g} {unit}.")
                        if whole
                        else later("Give a number from {least:g} to {most:g} {unit}."),
                        least=self.minimum,
                        most=self.maximum,
                        unit=self.unit,
                    ),
                )
        return numbers if self.kind == "strength" else numbers[0]

    def written(self, number: float) -> str:
        """A number as a therapist writes it, such as "1+" for 1.5."""
        return next((name for name, n in self.grades.items() if n == number), decimal(number))


class _File(Settings):
    format_version: int = Field(default=FORMAT_VERSION, ge=1)
    scales: dict[Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,23}$")], Measure]


def _read(path: Path) -> dict[str, Measure]:
    data = read_toml(path)
    refuse_newer(data.get("format_version"), FORMAT_VERSION, quoted(path))
    return validate(_File, data, quoted(path)).scales


MEASURES: Mapping[str, Measure] = {
    **{
        key: scale.model_copy(update={"title": _(scale.title), "unit": _(scale.unit)})
        for key, scale in _read(Path(__file__).with_name(SCALES_FILE)).items()
    },
    **{
        f"mep_{name}_{side}": Measure(
            title=_("MEP {name}, {hemisphere}", name=_(name), hemisphere=hemisphere),
            maximum=maximum,
            unit=unit,
            kind="mep",
        )
        for side, hemisphere in (
            ("aff", _("affected hemisphere")),
            ("un", _("unaffected hemisphere")),
        )
        for name, maximum, unit in (
            (later("amplitude"), 30_000, "µV"),
            (later("latency"), 100, "ms"),
            (later("area"), 500_000, "µV·ms"),
        )
    },
}


def measures_of(folder: Path) -> Mapping[str, Measure]:
    """The shipped measures, and those in the scales.toml of a study or a data folder."""
    if not (path := folder / SCALES_FILE).is_file():
        return MEASURES
    own = _read(path)
    if taken := sorted(own.keys() & {*MEASURES, "date"}):
        raise InputError(
            _('"{path}" names a scale "{key}", as bci-rt already does.', path=path, key=taken[0]),
            _("Use another name."),
        )
    return {**MEASURES, **own}
