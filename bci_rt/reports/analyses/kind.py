"""What each kind of EEG analysis gives `bci_rt.jobs.analyse`, and what it gets back."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from bci_rt.analysis.eeg.log import Log
from bci_rt.core.arrays import AnyArray
from bci_rt.core.recording import Recording
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.results.origin import Origin

GLOBAL, GRAPH, TESTS = "global.csv", "graph.csv", "tests.csv"

#: File name -> its table.
Tables = dict[str, pd.DataFrame]
#: What grand averages need of a recording, and no table holds.
Arrays = dict[str, AnyArray]


@dataclass(frozen=True)
class Part:
    """One recording's results."""

    tables: Tables
    log: Log
    #: Adds the recording's own figures to a page.
    draw: Callable[[Sheet], None]
    arrays: Arrays = field(default_factory=dict)


@dataclass(frozen=True)
class Batch:
    """The results of all the recordings, which ``origins`` and ``arrays`` hold by name."""

    tables: Tables
    origins: dict[str, Origin]
    arrays: dict[str, Arrays]
    #: Participant -> arm, where the arms are known and may be shown.
    arms: Mapping[str, str] = field(default_factory=dict)

    @property
    def knows_people(self) -> bool:
        """Whether a test across people is possible. Otherwise one's runs would pass for several."""
        return all(origin.participant for origin in self.origins.values())

    def rows(self, name: str) -> pd.DataFrame:
        """A table with "participant", "visit", "stage" and "arm". Nameless people go by file."""
        table, origins = self.tables[name], self.origins.items()
        facts = {
            "participant": {n: origin.participant or n for n, origin in origins},
            "visit": {n: origin.visit for n, origin in origins},
            "stage": {n: origin.stage for n, origin in origins},
            "arm": {n: self.arms.get(origin.participant, origin.group) for n, origin in origins},
        }
        return table.assign(**{key: table["recording"].map(own) for key, own in facts.items()})

    def only(self, names: Collection[str]) -> "Batch":
        """The same for some of the recordings, without the tables of the whole group."""
        tables = {
            file: table[table["recording"].isin(names)]
            for file, table in self.tables.items()
            if "recording" in table
        }
        origins = {name: origin for name, origin in self.origins.items() if name in names}
        return replace(self, tables=tables, origins=origins)


@dataclass(frozen=True)
class Kind:
    """One kind of analysis, with the user's settings."""

    title: str
    #: A dataclass with a ``preparation`` field.
    settings: Any
    #: What was computed for these recordings, in sentences.
    method: Callable[[Batch], list[str]]
    #: Analyses one recording. It runs in a worker, so it is a module-level function.
    analyse: Callable[[Recording, Origin, Any], Part]
    #: What was found, in the sentences that open the report.
    describe: Callable[[Batch], list[str]] = lambda batch: []
    #: Adds the figures and tests of several recordings to the page, and maybe to the tables.
    show_group: Callable[[Sheet, Batch], object] = lambda page, batch: None
    #: The same for the tables of all the recordings, which follow the figures.
    summarise: Callable[[Sheet, Batch], None] = lambda page, batch: None
