"""study.toml: the plan of visits, and how participants are allocated."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.settings import Settings, validate
from bci_rt.core.terms import quoted
from bci_rt.core.text.dates import DateOrder
from bci_rt.core.text.files import read_toml
from bci_rt.core.versioned import refuse_newer
from bci_rt.protocol.fields import Band, Text

FORMAT_VERSION = 1
PLAN = "study.toml"
TEMPLATES = Path(__file__).with_name("templates")

Arm = Literal["real", "placebo", "yoked"]
_SHAM = BeforeValidator(lambda arm: "yoked" if arm == "sham" else arm)
#: Names become parts of folder names, where Windows and macOS ignore case.
NAME_PATTERN = r"^[a-z0-9][a-z0-9-]{0,23}$"
Name = Annotated[str, Field(pattern=NAME_PATTERN)]
#: Protocol keys to override, under a protocol's name or "all".
Overrides = dict[str, dict[str, Any]]


class Allocation(Settings):
    """Permuted blocks, each holding every pair of an arm and a sequence equally often."""

    #: Naming an arm twice doubles its share. "sham" is another word for "yoked".
    arms: tuple[Annotated[Arm, _SHAM], ...] = Field(default=("real",), min_length=1, max_length=10)
    #: Empty means twice the smallest possible block.
    block_sizes: tuple[Annotated[int, Field(ge=1, le=100, strict=True)], ...] = ()
    placebo_bands: tuple[Band, ...] = ()


class Visit(Settings):
    """What happens at one visit: sessions, then clinical scores, then anything else."""

    name: Name
    repeat: int = Field(1, ge=1, le=200, strict=True)
    #: Shipped names, or paths from the study's folder.
    protocols: tuple[str, ...] = Field((), max_length=20)
    #: The name that its scores go under: "pre", "mid", "post", "follow-up" or one of your own.
    clinical: Name | None = None
    #: Something done without bci-rt, which the operator marks as done.
    activity: Text = Field(default_factory=dict)
    settings: Overrides = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_content(self) -> Self:
        if not (self.protocols or self.clinical or self.activity):
            raise InputError(
                _('visit "{name}" is empty.', name=self.name),
                _("Give it protocols, clinical or activity"),
            )
        return self

    @property
    def names(self) -> list[str]:
        """The name of each repeat."""
        if self.repeat == 1:
            return [self.name]
        return [f"{self.name}-{number}" for number in range(1, self.repeat + 1)]


class Plan(Settings):
    """A whole study.toml."""

    format_version: int = Field(FORMAT_VERSION, ge=1, le=FORMAT_VERSION)
    title: str = Field(min_length=1, max_length=200)
    #: Each participant needs an affected hand and a stroke date.
    stroke: bool = False
    #: Run and analyse as the published studies did, wherever this project's defaults differ.
    as_published: bool = False
    dates: DateOrder | None = None
    allocation: Allocation = Field(default_factory=Allocation)
    #: Orders of the visits, for a crossover. Without any, everyone follows ``visits``.
    sequences: dict[Name, tuple[Name, ...]] = Field(default_factory=dict, max_length=10)
    settings: Overrides = Field(default_factory=dict)
    visits: tuple[Visit, ...] = Field(min_length=1, max_length=100)

    @model_validator(mode="after")
    def _visits_agree(self) -> Self:
        names = [name for visit in self.visits for name in {visit.name, *visit.names}]
        if twice := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(_('two visits are named "{twice}".', twice=twice[0]), _("Rename one"))
        known = [visit.name for visit in self.visits]
        for sequence, order in self.sequences.items():
            if not order or len(set(order) & set(known)) < len(order):
                raise InputError(
                    _(
                        'sequence "{sequence}" names an unknown visit, one twice, or none.',
                        sequence=sequence,
                    ),
                    _("Use each of these at most once: {known}", known=", ".join(known)),
                )
        return self

    @model_validator(mode="after")
    def _allocation_works(self) -> Self:
        arms, cells = self.allocation.arms, len(self.cells)
        if "real" not in arms:
            raise InputError(_("no arm gets real feedback."), _('Add "real" to allocation.arms'))
        if "placebo" in arms and not self.allocation.placebo_bands:
            raise InputError(_("the placebo arm has no bands."), _("Add allocation.placebo_bands"))
        if uneven := [size for size in self.block_sizes if size % cells]:
            raise InputError(
                _(
                    "a block of {uneven} cannot be split evenly among {cells} groups.",
                    uneven=uneven[0],
                    cells=cells,
                ),
                _("Use multiples of {cells} in allocation.block_sizes", cells=cells),
            )
        return self

    @property
    def protocols(self) -> list[str]:
        """Every protocol that a visit names, once, as it is written there."""
        return sorted({name for visit in self.visits for name in visit.protocols})

    @property
    def blinded(self) -> bool:
        """Whether there is more than one arm."""
        return len(set(self.allocation.arms)) > 1

    @property
    def allocates(self) -> bool:
        """Whether there is more than one arm or sequence for chance to choose from."""
        return len(set(self.cells)) > 1

    @property
    def cells(self) -> list[tuple[Arm, str]]:
        """The pairs of an arm and a sequence that make up the smallest block."""
        orders = sorted(self.sequences) or [""]
        return [(arm, order) for arm in sorted(self.allocation.arms) for order in orders]

    @property
    def block_sizes(self) -> list[int]:
        return sorted(self.allocation.block_sizes) or [2 * len(self.cells)]

    @property
    def design(self) -> dict[str, list[Any]]:
        """All that the allocation list follows from, besides its seed."""
        return {
            "arms": sorted(self.allocation.arms),
            "block_sizes": self.block_sizes,
            "sequences": sorted(self.sequences),
        }

    def visits_of(self, sequence: str) -> list[Visit]:
        if not sequence:
            return list(self.visits)
        by_name = {visit.name: visit for visit in self.visits}
        return [by_name[name] for name in self.sequences[sequence]]


def study_templates() -> dict[str, str]:
    """The title of each template that comes with bci-rt, by name."""
    return {path.stem: read_toml(path)["title"] for path in sorted(TEMPLATES.glob("*.toml"))}


def template_path(name: str | Path) -> Path:
    """The file that a template's name or a path stands for."""
    if str(name).lower() in study_templates():
        return TEMPLATES / f"{str(name).lower()}.toml"
    if not Path(name).is_file():
        raise InputError(
            _('There is no study template "{name}".', name=name),
            _(
                "Give the path of a plan, or one of {study_templates}.",
                study_templates=", ".join(study_templates()),
            ),
        )
    return Path(name)


def read_plan(path: Path) -> Plan:
    data = read_toml(path)
    refuse_newer(data.get("format_version"), FORMAT_VERSION, quoted(path))
    return validate(Plan, data, quoted(path))
