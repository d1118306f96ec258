"""Noticing that the computer's clock is behind, before a session is stored under a wrong date."""

from datetime import date, timedelta
from pathlib import Path

from bci_rt.core.messages import _
from bci_rt.studies.home import Home

#: Two computers that share a folder may be in different time zones.
_SLACK = timedelta(days=1)


def clock_doubt(home: Home | None) -> str:
    """Why the clock seems to be behind, or "".

    It is held against the newest entry in the records of ``home``, and against the day on which
    bci-rt was installed, which is all that a new folder has.
    """
    today = date.today()
    entries = home.records.entries() if home else []
    newest = max((entry.time.date() for entry in entries), default=date.min)
    installed = date.fromtimestamp(Path(__file__).stat().st_mtime)
    if newest > today + _SLACK:
        return _(
            "This computer says that today is {today}, but the records have an entry of {newest}.",
            today=today,
            newest=newest,
        )
    if installed > today + _SLACK:
        return _(
            "This computer says that today is {today}, but bci-rt was installed on {installed}.",
            today=today,
            installed=installed,
        )
    return ""
