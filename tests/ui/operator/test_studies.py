import datetime
import re

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QComboBox, QLineEdit

from bci_rt.storage.session import open_session
from bci_rt.studies.clinical import read_entries
from bci_rt.studies.study import open_study
from bci_rt.ui.operator.setup.source import SIMULATOR
from tests.support.windows import (
    HandCrank,
    choose,
    click,
    dialog_of,
    field_named,
    submit,
    texts_of,
    type_into,
    until,
)
from tools.rigs.studies import THETA_PLAN, code_by_arm, study_from

ARMS = ["real", "placebo", "yoked"]
TELLING = re.compile(r"real|placebo|yoked|sham|\b(16|14)\W+(18|16)\b|band|µV²", re.IGNORECASE)


def studies_of(window):
    click(window.workspace.page_buttons[window.workspace.studies])
    return window.workspace.studies


def test_a_stroke_study_from_its_creation_to_clinical_scores(open_app, home):
    window = open_app()
    page = studies_of(window)
    click(page.new_button)
    dialog = dialog_of(window)
    type_into(field_named(dialog, "Name"), "../up")
    assert "letters, digits" in submit(dialog)
    type_into(field_named(dialog, "Name"), "Hands 1")
    choose(field_named(dialog, "Plan"), "orthosis")
    assert submit(dialog) == ""

    click(page.add_button)
    dialog = dialog_of(window)
    choose(field_named(dialog, "Affected hand"), "left")
    type_into(field_named(dialog, "Date of the stroke"), "03/04/2024")
    assert "2024-03-04 or 2024-04-03" in submit(dialog)
    type_into(field_named(dialog, "Date of the stroke"), "2024-04-03")
    assert submit(dialog) == ""
    until(lambda: page.steps.table.value)
    page.steps.table.selectRow(1)

    click(page.steps.act_button)
    dialog = dialog_of(window)
    fields, verdicts = dialog.fields, dialog.verdicts
    type_into(fields["fma"][0], "67")
    assert "from 0 to 66" in verdicts["fma"].text() and "from 0 to 66" in submit(dialog)
    type_into(fields["fma"][0], "0")
    assert not fields["grip"][3].isVisible()
    for field, text in zip(fields["grip"], ("10", "11,5", "20"), strict=False):
        type_into(field, text)
    assert "Repeat try 3" in verdicts["grip"].text() and fields["grip"][3].isVisible()
    QTest.keyClick(fields["grip"][2], Qt.Key.Key_Tab)
    assert dialog.focusWidget() is fields["pinch"][0]
    QTest.keyClick(dialog, Qt.Key.Key_Escape)
    assert dialog.isVisible()
    click(dialog.question.no)
    type_into(fields["grip"][3], "11.5")
    assert verdicts["grip"].text() == "Mean 11.0 kgf."
    assert submit(dialog) == ""

    folder = home / "studies" / "Hands 1"
    assert read_entries(folder, "P01")["pre"].values == {"fma": 0, "grip": (10, 11.5, 20, 11.5)}
    assert open_study(folder).participant("P01").stroke_date == datetime.date(2024, 4, 3)
    until(lambda: "✓ Done" in texts_of(page))
    click(page.steps.act_button)
    setup = window.workspace.flow.setup
    choose(setup.source.choice, SIMULATOR)
    planned = until(lambda: setup.readiness and setup.readiness.planned)
    assert (planned.protocol.name, planned.protocol.trials.side) == ("orthosis-calibration", "left")
    assert "will not count in the study" in setup.status.text() and not setup.protocol.isVisible()


@pytest.mark.usefixtures("unreported")
def test_a_blinded_study_looks_the_same_in_every_arm(open_app, home, stream_name):
    plan = THETA_PLAN.format(arms=ARMS, block=3, repeat=1, rest=3, seconds=1)
    plan = plan.replace(
        "[settings.theta]", "[settings.theta]\nstale_after = 10\ngate.enabled = false"
    )
    study = study_from(home / "studies" / "course", plan)
    codes = code_by_arm(study, 3)
    amplifier = HandCrank(stream_name, ("F3", "Fz", "F4", "Cz"), 128)
    window = open_app()
    flow, setup = window.workspace.flow, window.workspace.flow.setup
    (stream,) = until(
        lambda: [s for s in setup.source.choice.values if getattr(s, "name", "") == stream_name]
    )
    choose(setup.source.choice, stream)
    choose(setup.person.studies, study.folder)

    seen = {}
    for arm, code in codes.items():
        choose(setup.person.people, code)
        until(lambda: setup.source.contents and setup.readiness)
        assert setup.readiness.missing == []
        # These two panels list whatever streams other tests have open just now.
        listed = texts_of(setup.source) + texts_of(setup.equipment)
        assert not any(map(TELLING.search, listed))
        pages = [[text for text in texts_of(window) if text not in listed]]
        click(setup.start_button)
        until(lambda: flow.link and flow.link.latest)
        run, link = flow.run, flow.link
        amplifier.advance(link, 3.5)
        until(
            lambda run=run: (
                run.phase.text() == "Feedback" and "threshold 0.50" in str(texts_of(run))
            )
        )
        assert run.trend_title.text() == "Feedback given (blinded study)"
        assert (link.latest.tick.value, link.latest.tick.threshold) == (None, None)
        # The source's own warnings and rate come and go with the pace of this test.
        changing = (run.warning.text(), run.signal.text())
        pages.append([t for t in texts_of(window) if t not in changing and "Last sample" not in t])
        amplifier.advance(link, 5.5)
        summary = until(lambda: not flow.busy and flow.summary.summary)
        assert "rewarded_percent" not in summary.figures
        pages.append([t for t in texts_of(window) if t not in ("Loading…", "Drawing…")])
        seen[arm] = [text for page in pages for text in page]
        hidden = open_session(summary.path).concealed()
        assert (bool(hidden.band), bool(hidden.yoked)) == (arm == "placebo", arm == "yoked")
        click(flow.next_button)
    amplifier.close()

    page = studies_of(window)
    until(lambda: page.people.rowCount() == 3)
    assert texts_of(page).count("Hidden") == 3
    everything = [*texts_of(window), *(text for texts in seen.values() for text in texts)]
    assert [text for text in everything if TELLING.search(text)] == []
    masked = [[re.sub(r"\d+", "0", text) for text in seen[arm]] for arm in ARMS]
    assert masked[0] == masked[1] == masked[2]

    click(page.steps.act_button)
    dialog = dialog_of(window)
    assert submit(dialog) == "Choose both answers."
    for answer, value in zip(dialog.findChildren(QComboBox), ("unsure", "sham"), strict=True):
        choose(answer, value)
    type_into(dialog.findChild(QLineEdit), "counting")
    assert submit(dialog) == ""
    guesses = {
        who: (e.answer, e.note) for who, e in open_study(study.folder).guesses("P01").items()
    }
    assert guesses == {"operator": ("unsure", ""), "participant": ("sham", "counting")}

    click(page.unblind_button)
    dialog = dialog_of(window)
    assert "name" in submit(dialog)
    type_into(field_named(dialog, "Name of the person unblinding"), "Operator")
    type_into(field_named(dialog, "Reason"), "End of the course")
    assert submit(dialog) == ""
    until(lambda: texts_of(page).count("Hidden") == 2)
    assert page.people.item(0, 3).text().lower() == {c: a for a, c in codes.items()}["P01"]
