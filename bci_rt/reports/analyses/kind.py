"""What each kind of EEG analysis gives `bci_rt.jobs.analyse`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bci_rt.analysis.eeg.signal import Log
from bci_rt.analysis.origin import Origin
from bci_rt.core.recording import Recording
from bci_rt.reports.page import Page

#: File name -> its table.
Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Part:
    """One recording's share of the tables and of the report."""

    tables: Tables
    log: Log
    page: Page


@dataclass(frozen=True)
class Kind:
    """One kind of analysis, with the user's settings."""

    title: str
    #: A dataclass with a ``preparation`` field.
    settings: Any
    #: What was computed, in sentences.
    method: list[str]
    #: Analyses and draws one recording. It runs in a worker, so it is a module-level function.
    analyse: Callable[[Recording, Origin, Any], Part]
    #: Adds what concerns all the recordings to the page, and maybe to the tables.
    summarise: Callable[[Page, Tables, dict[str, Origin]], None]
