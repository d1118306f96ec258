"""The walking course: the electrode search of every calibration, across people."""

from dataclasses import dataclass, field, replace

from bci_rt.analysis.eeg.log import Log
from bci_rt.analysis.eeg.signal import Preparation
from bci_rt.analysis.electrodes import muscle_room, search_electrodes
from bci_rt.core.messages import tr
from bci_rt.core.recording import Recording
from bci_rt.protocol.schema import Protocol
from bci_rt.reports.analyses.cleaning import cleaning_method
from bci_rt.reports.analyses.drawing import signed_scale
from bci_rt.reports.analyses.electrodes import COURSE, draw_course
from bci_rt.reports.analyses.findings import Question
from bci_rt.reports.analyses.kind import Batch, Kind, Part
from bci_rt.reports.analyses.layout import Bar, Stack
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.page import literal
from bci_rt.results.origin import Origin
from bci_rt.results.output import RESULTS

PEOPLE = "people.csv"


@dataclass(frozen=True)
class SearchSettings:
    protocol: Protocol
    #: Its filters, reference and limit do not count: those are the live decoder's own.
    preparation: Preparation = field(default_factory=Preparation)


def search_kind(protocol: Protocol, preparation: Preparation) -> Kind:
    method = [
        tr("The best of many combinations is partly luck, and holds for that person only."),
        *cleaning_method(replace(preparation, limit_uv=0), room=muscle_room(protocol)),
    ]
    title = tr("Electrodes for the attention index")
    return Kind(title, SearchSettings(protocol, preparation), lambda batch: method, _search)


def _search(recording: Recording, origin: Origin, settings: SearchSettings) -> Part:
    protocol = settings.protocol.model_copy(update={"exclude": settings.preparation.exclude})
    search = search_electrodes(protocol, [recording], preparation=settings.preparation)
    with_all = {f"{name}_with_all": mean for name, mean in search.with_all.items()}
    best = search.table[search.table["groups"] == search.shown].drop(columns="channels")
    tables = {
        RESULTS: search.table,
        PEOPLE: best.assign(advised=search.advised is not None, **with_all),
        COURSE: search.course,
    }
    tables = {name: table.assign(recording=recording.name) for name, table in tables.items()}
    return Part(tables, Log(steps=search.notes), lambda page: None)


def people(page: Sheet, batch: Batch) -> list[Question]:
    table, rows = batch.rows(PEOPLE), batch.rows(RESULTS)
    visits = table["visit"].nunique() > 1
    rows["who"] = rows["participant"] + (" " + rows["visit"] if visits else "")
    index = rows.pivot_table("index", "groups", "who")
    if index.size:
        index = index.loc[index.mean(axis=1).sort_values(ascending=False).index]
        page.paragraph(
            tr(
                "In {count} of {total} calibrations, some rows of electrodes do better than all "
                "of them. Over all calibrations, {groups} does best, with a mean index of "
                "{index:.2f}.",
                count=table["advised"].sum(),
                total=len(table),
                groups=index.index[0],
                index=index.iloc[0].mean(),
            )
        )
        stack, scale = Stack(1, left=1.0, most=3.9), signed_scale(index.clip(-2, 2), colours="RdBu")
        names = [literal(who) for who in index.columns]
        (panel,) = stack.row(1, 0.14 * len(index), 0.12 + 0.075 * max(map(len, names)))
        panel.imshow(scale.to_rgba(index.to_numpy()), aspect="auto", interpolation="nearest")
        panel.set_xticks(range(len(names)), names, rotation=90)
        panel.set_yticks(range(len(index)), index.index)
        stack.bars([Bar(scale, tr("Gain over all electrodes (index)"), 1, "both")])
        caption = tr(
            "Every combination in every calibration, best mean first. Blue is better than all "
            "electrodes."
        )
        page.plot("electrodes", stack.finish(), index.reset_index(), caption)
    courses = batch.tables[COURSE]
    for row in table.itertuples():
        own = courses[courses["recording"] == row.recording]
        draw_course(page, own, row.groups, f"{row.participant} {row.visit}")
    shown = table[["participant", "visit", "groups", "index", "advised"]].round(2)
    for name in ("imagery", "rest", "count"):
        pairs = table[[f"attention_{name}", f"{name}_with_all"]].to_numpy()
        shown[name] = [f"{chosen:.2f} / {every:.2f}" for chosen, every in pairs]
    page.paragraph(
        tr("Each calibration's best electrodes, and the mean attention index with them / with all:")
    )
    page.table(shown)
    return []
