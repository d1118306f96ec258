"""Setting up the checks of samples and electrodes for some of a source's columns."""

import math
from collections.abc import Sequence

from bci_rt.engine.setup import Setup
from bci_rt.quality import limits
from bci_rt.quality.electrodes.calibration import CalibrationSignal
from bci_rt.quality.electrodes.judge import ElectrodeJudge, Purpose
from bci_rt.quality.electrodes.monitor import ElectrodeMonitor
from bci_rt.quality.electrodes.stats import neighbours_of


def largest_swings(setup: Setup, columns: Sequence[int], *, blinks_pass: bool) -> list[float]:
    """The limit in µV that `SampleCheck` holds each of ``columns`` to."""
    gate = setup.protocol.gate
    limit = gate.max_uv * (limits.BLINK_ROOM if blinks_pass else 1)
    return [limit if gate.enabled and i in setup.plan.watched else math.inf for i in columns]


def electrode_monitor(
    setup: Setup,
    columns: Sequence[int],
    purpose: Purpose,
    calibration: CalibrationSignal | None = None,
) -> ElectrodeMonitor:
    """A monitor of ``columns``, of which only those in `SignalPlan.watched` count."""
    plan, protocol = setup.plan, setup.protocol
    labels, places = [setup.label(i) for i in columns], [plan.places.get(i) for i in columns]
    neighbours, then = (
        calibration.unpacked() if calibration else (neighbours_of(labels, places), None)
    )
    reference = None if setup.reference_index is None else plan.places.get(setup.reference_index)
    signature = calibration.signature if calibration else None
    judge = ElectrodeJudge(places, neighbours, setup.rate_hz, purpose, then, reference, signature)
    in_use = [row for row, column in enumerate(columns) if column in plan.watched]
    may_be_flat = []
    if plan.weights and not (plan.model or protocol.gate.enabled):
        # With the gate off, a test signal on the trained channel may have silence around it.
        may_be_flat = [row for row in in_use if columns[row] != plan.weights[0][0]]
    return ElectrodeMonitor(
        judge, labels, in_use, may_be_flat, has_baseline=protocol.needs_baseline
    )
