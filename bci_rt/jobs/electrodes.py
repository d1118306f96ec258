"""Ranking the combinations of electrode rows for one person's attention index."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from bci_rt.analysis.electrodes import ElectrodeSearch, search_electrodes
from bci_rt.core.recording import SourceOptions
from bci_rt.jobs import Progress, unwatched
from bci_rt.jobs.files import assumed, clear_folder, open_inputs, with_whole_names
from bci_rt.protocol.schema import Protocol
from bci_rt.reports.analyses.electrodes import advice, write_electrodes
from bci_rt.results.output import check_out


@dataclass(frozen=True)
class ElectrodeOptions:
    inputs: Sequence[Path]
    out: Path
    protocol: Protocol
    events: Mapping[str, Sequence[str]] = field(default_factory=dict)
    source: SourceOptions = field(default_factory=SourceOptions)


class Ranked(NamedTuple):
    search: ElectrodeSearch
    advice: str
    notes: list[str]


def rank_electrodes(options: ElectrodeOptions, progress: Progress = unwatched) -> Ranked:
    check_out(options.out)
    recordings = open_inputs(options.inputs, options.source)
    search = search_electrodes(
        options.protocol, recordings, with_whole_names(options.events, recordings), progress
    )
    notes = clear_folder(options.out) + assumed(recordings, search.notes)
    write_electrodes(search, options.out)
    return Ranked(search, advice(search), notes)
