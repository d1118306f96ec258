"""Ranking the combinations of electrode rows for one person's attention index."""

from bci_rt.analysis.electrodes import search_electrodes
from bci_rt.jobs import Progress, Result, unwatched
from bci_rt.jobs.files import assumed, clear_folder, open_inputs, report_note, with_whole_names
from bci_rt.jobs.options.decoders import ElectrodeOptions
from bci_rt.jobs.preparation import check_components, make_preparation
from bci_rt.protocol.load import load_protocol
from bci_rt.reports.analyses.electrodes import advice, write_electrodes
from bci_rt.reports.page import cells
from bci_rt.results.distrust import open_judged
from bci_rt.results.output import check_out


def rank_electrodes(options: ElectrodeOptions, progress: Progress = unwatched) -> Result:
    protocol = load_protocol(options.protocol, options.settings)
    check_out(options.out)
    recordings = open_inputs(options.inputs, options.source, open_judged)
    check_components(
        preparation := make_preparation(options, ica=False), several=len(recordings) > 1
    )
    events = with_whole_names(options.events, recordings)
    search = search_electrodes(protocol, recordings, events, progress, preparation)
    saved = [*clear_folder(options.out), report_note(options.out)]
    write_electrodes(search, options.out)
    return Result(
        printed=[cells(search.table.drop(columns="channels").head()), advice(search)],
        table=search.table,
        notes=assumed(recordings, search.notes),
        saved=saved,
    )
