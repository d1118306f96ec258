"""The walking course: the electrode search of every calibration, across people."""

from dataclasses import dataclass, field

from bci_rt.analysis.eeg.log import Log
from bci_rt.analysis.eeg.signal import Preparation
from bci_rt.analysis.electrodes import search_electrodes
from bci_rt.core.messages import tr
from bci_rt.core.recording import Recording
from bci_rt.protocol.schema import Protocol
from bci_rt.reports.analyses.drawing import colour_scale, grid, largest
from bci_rt.reports.analyses.electrodes import COURSE, draw_course
from bci_rt.reports.analyses.kind import Batch, Kind, Part
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.analyses.study.tests import Tests
from bci_rt.reports.page import literal
from bci_rt.results.origin import Origin
from bci_rt.results.output import RESULTS

PEOPLE = "people.csv"


@dataclass(frozen=True)
class SearchSettings:
    protocol: Protocol
    #: Only its excluded channels count: the search sees the signal as the live decoder does.
    preparation: Preparation = field(default_factory=Preparation)


def search_kind(protocol: Protocol) -> Kind:
    method = tr("The best of many combinations is partly luck, and holds for that person only.")
    title = tr("Electrodes for the attention index")
    return Kind(title, SearchSettings(protocol), [method], _search, lambda page, batch: None)


def _search(recording: Recording, origin: Origin, settings: SearchSettings) -> Part:
    protocol = settings.protocol.model_copy(update={"exclude": settings.preparation.exclude})
    search = search_electrodes(protocol, [recording])
    with_all = {f"{name}_with_all": mean for name, mean in search.with_all.items()}
    best = search.table[search.table["groups"] == search.shown].drop(columns="channels")
    tables = {
        RESULTS: search.table,
        PEOPLE: best.assign(advised=search.advised is not None, **with_all),
        COURSE: search.course,
    }
    tables = {name: table.assign(recording=recording.name) for name, table in tables.items()}
    return Part(tables, Log(steps=search.notes), lambda page: None)


def people(page: Sheet, batch: Batch) -> Tests:
    table = batch.rows(PEOPLE)
    shown = table[["participant", "visit", "groups", "index", "advised"]].round(2)
    for name in ("imagery", "rest", "count"):
        pairs = table[[f"attention_{name}", f"{name}_with_all"]].to_numpy()
        shown[name] = [f"{chosen:.2f} / {every:.2f}" for chosen, every in pairs]
    page.paragraph(
        tr("Each calibration's best electrodes, and the mean attention index with them / with all:")
    )
    page.table(shown)
    index = batch.rows(RESULTS).pivot_table("index", ["participant", "visit"], "groups")
    if index.size:
        index = index[index.mean().sort_values(ascending=False).index]
        figure, ((panel,),) = grid(1, 1, 1.9 + 0.25 * len(index))
        limit = min(2, largest(index))
        scale = colour_scale(-limit, limit, "RdBu")
        panel.imshow(scale.to_rgba(index.to_numpy()), aspect="auto", interpolation="nearest")
        panel.set_xticks(range(index.shape[1]), index.columns, rotation=90, fontsize=7)
        panel.set_yticks(range(len(index)), [literal(" ".join(who)) for who in index.index])
        figure.colorbar(scale, ax=panel, label=tr("Index"), extend="both")
        caption = tr(
            "Every combination in every calibration, best mean first. Blue is better than all "
            "electrodes."
        )
        page.plot("electrodes", figure, index.reset_index(), caption)
    courses = batch.tables[COURSE]
    for row in table.itertuples():
        own = courses[courses["recording"] == row.recording]
        draw_course(page, own, row.groups, f"{row.participant} {row.visit}")
    return []
