"""The part of a session's report that says whether the muscles stayed at rest."""

from collections.abc import Sequence

import pandas as pd

from bci_rt.core.messages import capital, tr
from bci_rt.core.recording import Event
from bci_rt.core.terms import term
from bci_rt.quality.limits import EMG_BAND_HZ, EMG_FRAME_S
from bci_rt.reports.page import Page
from bci_rt.storage.meta import SessionMeta


def add_emg(page: Page, meta: SessionMeta, events: Sequence[Event]) -> None:
    """Each channel's activity by class. ``events`` are the session's own."""
    assert meta.protocol.emg
    page.heading(tr("Muscle activity (EMG)"))
    periods = pd.DataFrame([event.fields for event in events if event.name == "emg"])
    if periods.empty:
        page.paragraph(tr("The session had no period in which the EMG is judged."))
        return
    page.paragraph(
        tr(
            "A period is active if the RMS above {low_hz:g} Hz, in any {ms:g} ms, was over "
            "{factor:g} times the resting level. It is unread if the EMG was absent, late, flat "
            "or too noisy, so nothing shows that the participant kept still in it.",
            low_hz=EMG_BAND_HZ[0],
            ms=1e3 * EMG_FRAME_S,
            factor=meta.protocol.emg.factor,
        )
    )
    in_microvolts = {channel.label: bool(channel.uv_per_count) for channel in meta.emg}
    periods = periods.reindex(columns=["signal", "period", "value", "reason", "trusted"])
    rows = [
        {
            tr("Channel"): label,
            tr("Class"): capital(term(str(period))),
            tr("Periods"): len(part),
            tr("Active"): int((part.reason == "active").sum()),
            tr("Unread"): int((part.reason == "unread").sum()),
            tr("Withheld"): int((part.trusted == 0).sum()),
            tr("Median RMS"): float(f"{part.value.dropna().median():.3g}"),
            tr("Unit"): "µV" if in_microvolts.get(str(label)) else tr("as recorded"),
        }
        for label, channel in periods.groupby("signal", sort=False)
        for period, part in channel.groupby("period", sort=False)
    ]
    page.table(pd.DataFrame(rows))
