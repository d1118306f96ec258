import json
import os
import re

import pytest
from matplotlib.text import Text

from bci_rt.core.messages import catalogue
from bci_rt.jobs.options.studies import ReportOptions
from bci_rt.jobs.report import report, write_report
from bci_rt.reports.page import Page
from tools.rigs.studies import code_by_arm, run_next, text_of, theta_study


def words(texts):
    return set(re.findall(r"[^\W\d_]{3,}", re.sub(r"\{.*?\}|`.*?`", " ", " ".join(texts).lower())))


def english_in(text):
    """The words that the catalogue has only on its English side."""
    return words([text]) & (words(catalogue("es")) - words(catalogue("es").values()))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    made = theta_study(tmp_path_factory.mktemp("estudio"), arms=("real", "placebo"), repeat=1)
    for code in code_by_arm(made, 2).values():
        run_next(made, code)
        made.record_guess(code, "participant", "unsure")
    made.unblind("Ana", "fin")
    return made


def test_what_was_recorded_in_english_is_reported_in_spanish_figures_too(study, monkeypatch):
    drawn, draw = [], Page.figure

    def noting(page, figure, *caption):
        drawn.extend(text.get_text() for text in figure.findobj(Text))
        draw(page, figure, *caption)

    monkeypatch.setattr(Page, "figure", noting)
    done = report(ReportOptions(folder=study.folder, sessions=True, language="es"))
    pages = [done.path, *(session.path / "report.html" for session in study.sessions("P01"))]
    assert not done.notes and "Mediana móvil" in drawn
    assert all('<html lang="es">' in page.read_text(encoding="utf-8") for page in pages)
    # The rig's own names: its title, its visit and its source.
    assert english_in(" ".join([*map(text_of, pages), *drawn])) <= {
        "small", "course", "training", "simulator",
    }  # fmt: skip
    assert "arm,sequence" in (study.folder / "progress.csv").read_text(encoding="utf-8")


def test_a_patients_report_does_not_speak_of_ticks(study):
    text = text_of(write_report(study.sessions("P01")[0].path))
    assert "readings" in text and "tick" not in text.lower()


def test_help_and_errors_are_spanish_and_json_is_not(cli, spawn, study):
    def in_spanish(*arguments):
        spanish = os.environ | {"BCI_RT_LANGUAGE": "es", "PYTHONIOENCODING": "utf-8"}
        return "".join(spawn(*arguments, env=spanish, encoding="utf-8").communicate())

    english = cli("study", "log", study.folder, "--json").stdout
    assert in_spanish("study", "log", study.folder, "--json") == english
    assert json.loads(english)[0]["action"] == "created"
    said = in_spanish("report", "--help") + in_spanish("report") + in_spanish("report", "nada")
    assert "«nada» no es una sesión" in said and "Falta CARPETA" in said
    assert english_in(re.sub(r"--\w+|<\w+>", "", said)) == set()
    assert "left, right" in in_spanish("analyze", "erd", "a.edf", "--affected", "izquierda")
