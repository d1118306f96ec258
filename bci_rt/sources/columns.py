"""From what a stream or file declares about its columns to their names, kinds and scales."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bci_rt.core.arrays import AnyArray
from bci_rt.core.errors import InputError
from bci_rt.core.limits import MAX_CHANNELS, MAX_RATE_HZ
from bci_rt.core.messages import _, capital, joined, later
from bci_rt.core.montage import canonical, is_bipolar, position, site
from bci_rt.core.recording import Column, Declared, SourceOptions, with_reference
from bci_rt.core.remedies import GiveUnit, NameColumns, Option
from bci_rt.core.shell import shell_word
from bci_rt.sources import labels as naming
from bci_rt.sources import units
from bci_rt.sources.counters import evident_role

#: The largest spread of a reference electrode that a source sends as a channel of its own.
_FLAT_REFERENCE_UV = 0.1
#: The type that a reader gives a channel which it holds at the EEG's rate, or cannot scale.
UNUSABLE = "unusable"
_HOLDS = {
    "trigger": later("event codes"),
    "counter": later("a sample counter"),
    "time": later("times"),
    UNUSABLE: later("a signal at another rate, or with no valid range"),
}


def describe_columns(
    declared: Sequence[Declared],
    n_columns: int,
    options: SourceOptions,
    sample: AnyArray,
    source: str,
    *,
    strict: bool = True,
    rate_hz: float | None = None,
) -> tuple[tuple[Column, ...], list[str]]:
    """A source's columns, and notes on what had to be assumed.

    ``sample`` is (n_columns, n) native values, and ``source`` reads like 'stream "x"'. An
    amplitude that does not fit the unit is an error, or only a note when ``strict`` is off.
    """
    check_column_count(n_columns, source)
    notes: list[str] = []
    declared = one_each(declared, n_columns, options, source, notes)
    roles = column_roles(declared, sample, rate_hz)
    if options.labels is None:
        columns = _as_declared(declared, roles, source, notes)
    else:
        columns = _as_told(declared, options.labels, source)
        _check_electrodes(columns, declared, roles, options.labels, source)
    columns, known = _scaled(columns, declared, options)
    _check_reference(columns, sample, options.reference, source)
    notes += _check_amplitude(columns, sample, known, options, source, strict, rate_hz)
    return tuple(columns), notes


def check_options(options: SourceOptions, n_columns: int) -> None:
    """Refuse names, a unit or a reference that no source of ``n_columns`` could have."""
    describe_columns([Declared()] * n_columns, n_columns, options, np.empty((n_columns, 0)), "it")


def column_roles(
    declared: Sequence[Declared], sample: AnyArray, rate_hz: float | None
) -> list[naming.Role | None]:
    """What each column keeps track of: as declared or, unless it names an electrode, as seen."""
    named = [naming.role_of(entry.label, entry.type) for entry in declared]
    seen = [
        None if role or site(entry.label) else evident_role(values, rate_hz)
        for role, entry, values in zip(named, declared, sample, strict=True)
    ]
    # Where most columns are ramps or pulses, the source is sending a test pattern.
    if 2 * sum(map(bool, seen)) > named.count(None):
        return named
    return [role or other for role, other in zip(named, seen, strict=True)]


def as_named(declared: Sequence[Declared], options: SourceOptions) -> list[Declared]:
    """The descriptions, with the names of the trigger, counter and time columns that were told."""
    told = dict(enumerate(options.labels or ()))
    return [
        entry._replace(label=told[i].strip()) if naming.role_of(told.get(i, "")) else entry
        for i, entry in enumerate(declared)
    ]


def resolve_reference(declared: Sequence[Declared], options: SourceOptions) -> str:
    """The 10-05 name of the electrode that a source is recorded against, or "".

    It is the one that the user gave, which `describe_columns` checks, or else the suffix that
    all of the source's own names share, as Fz in "F3-Fz". ``options.labels`` replace those names.
    """
    if options.reference:
        return canonical(options.reference)
    if options.labels:
        return ""
    suffix = naming.without_reference([entry.label for entry in declared])[1]
    return suffix if suffix and position(suffix) is not None else ""


def _check_electrodes(
    columns: Sequence[Column],
    declared: Sequence[Declared],
    roles: Sequence[str | None],
    labels: Sequence[str],
    source: str,
) -> None:
    """Refuse an electrode's name on a column that cannot be one, and show the list as it fits."""
    roles = [UNUSABLE if e.type == UNUSABLE else r for e, r in zip(declared, roles, strict=True)]
    wrong = [i for i, column in enumerate(columns) if column.kind != "other" and roles[i]]
    if not wrong:
        return
    left, shifted = [label.strip() for label in labels], []
    for role in roles:
        if left:
            skip = role and left[0] != "-" and naming.kind_by_name(left[0]) != "other"
            shifted.append("-" if skip else left.pop(0))
    if any(label != "-" for label in left):
        shifted = ["-" if i in wrong else label.strip() for i, label in enumerate(labels)]
    first = wrong[0]
    raise InputError(
        _(
            "{labels} puts {electrode} on column {number}{name} of {source}, which holds {what}.",
            labels=Option("labels"),
            electrode=columns[first].label,
            number=first + 1,
            name=f" ({declared[first].label})" if declared[first].label else "",
            source=source,
            what=_(_HOLDS[str(roles[first])]),
        ),
        _(
            "Skip it with -, as in: {labels} {fitted}",
            labels=Option("labels"),
            fitted=shell_word(",".join(shifted)),
        ),
    )


def _check_reference(
    columns: Sequence[Column], sample: AnyArray, reference: str | None, source: str
) -> None:
    if not reference:
        return
    if position(reference) is None:
        raise InputError(
            _('The reference "{name}" is not an electrode of the 10-05 system.', name=reference),
            _("Name one such as Fz, FCz or Cz. Ears and mastoids need no naming."),
        )
    reference_index = with_reference(columns, reference)[1]
    if reference_index is None or reference_index == len(columns):
        return
    column, values = columns[reference_index], sample[reference_index]
    values = values[np.isfinite(values)]
    if values.size and np.std(values) * column.uv_per_count > _FLAT_REFERENCE_UV:
        raise InputError(
            _(
                "{name} carries a signal in {source}, so the cap is not recorded against it.",
                name=column.label,
                source=source,
            ),
            _("Name the electrode that is absent or all zeros, or name no reference."),
        )


def one_each(
    declared: Sequence[Declared],
    n_columns: int,
    options: SourceOptions,
    source: str,
    notes: list[str],
) -> Sequence[Declared]:
    """One description for each column. With too few or too many, no name can be trusted."""
    if len(declared) == n_columns:
        return declared
    if options.labels is None and any(entry.label for entry in declared):
        unused = _(
            "{source} describes {count} channels but has {n_columns} columns, so its names are "
            "not used.",
            source=capital(source),
            count=len(declared),
            n_columns=n_columns,
        )
        notes.append(joined([unused, NameColumns()], " "))
    stated = {Declared(unit=entry.unit, scale=entry.scale) for entry in declared}
    return [stated.pop() if len(stated) == 1 else Declared()] * n_columns


def check_column_count(n_columns: int, source: str) -> None:
    """Refuse a source with no columns or too many, before anything is allocated for them."""
    if not 0 < n_columns <= MAX_CHANNELS:
        raise InputError(
            _(
                "{source} has {n_columns} columns; bci-rt takes 1 to {max_channels}.",
                source=capital(source),
                n_columns=n_columns,
                max_channels=MAX_CHANNELS,
            ),
            _(
                "Check that it is undamaged and has one column for each channel, or use fewer "
                "channels."
            ),
        )


def check_rate(rate_hz: float, source: str) -> None:
    """Refuse a sampling rate that is impossible or over the limit."""
    if not 1 <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            _(
                "{source} would have a sampling rate of {rate_hz:g} Hz; bci-rt takes 1 to "
                "{max_rate_hz} Hz.",
                source=capital(source),
                rate_hz=rate_hz,
                max_rate_hz=MAX_RATE_HZ,
            ),
            _(
                "If that rate is wrong, give the true one with {rate}; otherwise resample the "
                "signal.",
                rate=Option("rate"),
            ),
        )


def _as_told(declared: Sequence[Declared], labels: Sequence[str], source: str) -> list[Column]:
    if len(labels) > len(declared):
        raise InputError(
            _(
                "{labels} names {count} columns, but {source} has {count2}.",
                count=len(labels),
                source=source,
                count2=len(declared),
                labels=Option("labels"),
            ),
            _("Give one name for each column, in order, with - for a column to skip."),
        )
    if not all(label.strip() for label in labels):
        raise InputError(
            _("{labels} has an empty name.", labels=Option("labels")),
            _("Write - for a column to skip: Fz,-,Cz"),
        )
    columns = [Column(entry.label.strip(), "other") for entry in declared]
    for index, label in enumerate(labels):
        if label.strip() != "-":
            columns[index] = Column(canonical(label), naming.kind_by_name(label))
    if repeated := _repeated(columns):
        raise InputError(
            _(
                "{labels} names {repeated} more than once.",
                repeated=", ".join(repeated),
                labels=Option("labels"),
            ),
            _("Give each electrode once, with - for a column to skip."),
        )
    return columns


def _as_declared(
    declared: Sequence[Declared], roles: Sequence[str | None], source: str, notes: list[str]
) -> list[Column]:
    names, suffix = naming.without_reference([entry.label.strip() for entry in declared])
    if suffix:
        declared = [e._replace(label=name) for e, name in zip(declared, names, strict=True)]
        notes.append(
            _(
                "Every electrode's name in {source} ends in {suffix}, which is taken as the "
                "reference.",
                source=source,
                suffix=suffix,
            )
        )
    if naming.is_biosemi_layout(names):
        names = [f"BioSemi {name}" if re.fullmatch(r"[A-H]\d+", name) else name for name in names]
        notes.append(
            _(
                "{source} numbers its electrodes A1, A2, A3..., which are not 10-20 names. To use "
                "them by position, name them with {labels}.",
                source=capital(source),
                labels=Option("labels"),
            )
        )
        declared = [
            entry._replace(label=name, type="EEG" if name.startswith("BioSemi") else entry.type)
            for name, entry in zip(names, declared, strict=True)
        ]
    columns = [Column(canonical(e.label), naming.kind_of(e.label, e.type)) for e in declared]
    for index, (column, role) in enumerate(zip(columns, roles, strict=True)):
        if role and column.kind == "eeg":
            columns[index] = replace(column, kind="other")
            notes.append(
                _(
                    "Column {number} of {source} holds {what}, so it is not taken as EEG.",
                    number=index + 1,
                    source=source,
                    what=_(_HOLDS[role]),
                )
            )
            if role == "trigger":
                notes.append(
                    _(
                        "To take column {number}'s codes as events, name it trigger with {labels}.",
                        number=index + 1,
                        labels=Option("labels"),
                    )
                )
    if doubtful := _doubtful(columns, declared):
        listed = ", ".join(names[i] or f"#{i + 1}" for i in doubtful)
        unused = _("Not taken as EEG in {source}: {names}.", source=source, names=listed)
        notes.append(joined([unused, NameColumns()], " "))
    for index, column in enumerate(columns):
        if index in doubtful:
            columns[index] = replace(column, kind="other")
        elif column.kind == "eeg" and naming.is_placeholder(column.label):
            columns[index] = replace(column, label="")
    return _without_repeats(columns, names, source, notes)


def _doubtful(columns: Sequence[Column], declared: Sequence[Declared]) -> list[int]:
    """Columns that pass for EEG on their own, but not beside the others."""
    candidates = {i: declared[i] for i, column in enumerate(columns) if column.kind == "eeg"}
    claimed = {i for i, entry in candidates.items() if naming.claims_eeg(entry.label, entry.type)}
    if not claimed:
        # Beside ch1, ch2 and ch3, a column with a name of its own is some other sensor.
        claimed = {i for i, entry in candidates.items() if naming.is_placeholder(entry.label)}
    mostly_claimed = 2 * len(claimed) >= len(candidates)
    # Among single electrodes, the difference of two would spoil their common average.
    mostly_single = 2 * sum(bool(site(e.label)) for e in candidates.values()) > len(candidates)
    any_voltage = any(units.microvolts_per(entry.unit) for entry in candidates.values())
    return [
        i
        for i, entry in candidates.items()
        if (mostly_claimed and i not in claimed)
        or (mostly_single and is_bipolar(entry.label))
        or (any_voltage and units.is_other_quantity(entry.unit))
    ]


def _without_repeats(
    columns: list[Column], names: Sequence[str], source: str, notes: list[str]
) -> list[Column]:
    repeated = _repeated(columns)
    if not repeated:
        return columns
    unused = _(
        "{source} has more than one column named {repeated}, so none of them is used under that "
        "name.",
        source=capital(source),
        repeated=", ".join(repeated),
    )
    notes.append(joined([unused, NameColumns()], " "))
    clashing = {label.casefold() for label in repeated}
    for index, column in enumerate(columns):
        if column.kind != "other" and column.label.casefold() in clashing:
            # Two eye channels are of use whichever is which; two electrodes are not.
            numbered = column.kind == "eog" and not site(names[index])
            columns[index] = replace(
                column, label=f"{column.label}-{index + 1}" if numbered else ""
            )
    return columns


def _repeated(columns: Sequence[Column]) -> list[str]:
    used = [column.label for column in columns if column.kind != "other" and column.label]
    counts = Counter(label.casefold() for label in used)
    return list({name.casefold(): name for name in used if counts[name.casefold()] > 1}.values())


def _scaled(
    columns: Sequence[Column], declared: Sequence[Declared], options: SourceOptions
) -> tuple[list[Column], bool]:
    """The columns with their scales, and whether those were stated rather than assumed."""
    told = None if options.unit is None else units.unit_option(options.unit)
    scales = [told or units.microvolts_per(entry.unit) for entry in declared]
    stated = {s for s, c in zip(scales, columns, strict=True) if s and c.kind == "eeg"}
    # A column with no unit is most likely in the unit of its neighbours.
    usual = next(iter(stated)) if len(stated) == 1 else 1.0
    scaled = [
        column
        if column.kind == "other"
        else replace(column, uv_per_count=told or (scale or usual) * entry.scale)
        for column, scale, entry in zip(columns, scales, declared, strict=True)
    ]
    return scaled, bool(stated)


def _check_amplitude(
    columns: Sequence[Column],
    sample: AnyArray,
    known: bool,
    options: SourceOptions,
    source: str,
    strict: bool,
    rate_hz: float | None,
) -> list[str]:
    rows = [i for i, column in enumerate(columns) if column.kind == "eeg"]
    scales = [columns[row].uv_per_count for row in rows]
    doubt = units.amplitude_doubt(units.calmed(sample[rows], rate_hz), scales, known)
    if doubt is None:
        assumed = _(
            "{source} states no unit; its values are taken as microvolts.", source=capital(source)
        )
        return [] if known or not rows else [assumed]
    if options.unit is not None:
        problem = _(
            "With {option} {unit}, {source} {doubt}.",
            option=Option("unit"),
            unit=options.unit,
            source=source,
            doubt=doubt,
        )
        strict = strict and not units.is_possible(sample[rows], scales)
    elif known:
        problem = _("In the unit that it declares, {source} {doubt}.", source=source, doubt=doubt)
    else:
        problem = _(
            "{source} states no unit, and taken as microvolts it {doubt}.",
            source=capital(source),
            doubt=doubt,
        )
    if strict:
        raise InputError(problem, GiveUnit())
    return [joined([problem, GiveUnit()], " ")]
