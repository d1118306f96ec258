from datetime import date, datetime

import pytest
from openpyxl import Workbook

from bci_rt.core.errors import InputError
from bci_rt.results.clinical_import import import_table, typed_values
from bci_rt.studies.clinical import read_entries
from bci_rt.studies.study import create_study

LONG = """Valoraciones de 2025

Paciente;Visita;Fecha;Fugl-Meyer;ARAT;Prensión 1 (kg);Prensión 2 (kg);Prensión 3 (kg);Notas
p01;Basal;03/04/2025;12;NA;10,5;11;11,5;
P01;Final;25/06/2025;20;0;10;19;10;cansado
"""


@pytest.fixture
def study(tmp_path):
    study = create_study(tmp_path / "study", "orthosis")
    for code in ("P01", "007"):
        study.enrol(code, "left", "2024-01-15")
    return study


def load(study, text, **options):
    path = study.folder.parent / "scores.csv"
    path.write_bytes(text.encode("cp1252"))
    return import_table(study, path, **options)


def test_a_spanish_table_with_a_row_for_each_visit(study):
    warnings = " ".join(load(study, LONG).warnings)
    pre, post = read_entries(study.folder, "P01").values()
    assert (pre.date, pre.values) == (date(2025, 4, 3), {"fma": 12, "grip": (10.5, 11, 11.5)})
    assert post.values["arat"] == 0
    assert "Notas" in warnings and "Repeat try 2" in warnings and "P01 pre arat" in warnings


def test_a_workbook_with_a_row_for_each_participant(study, tmp_path):
    book = Workbook()
    book.active.append(["id", "date_pre", "fma_pre", "FMA post", "fma_gain", "pinch_pre (N)"])
    book.active.append([7, datetime(2025, 4, 3), 12, 20, 8, 19.6133])
    book.save(tmp_path / "scores.xlsx")
    import_table(study, tmp_path / "scores.xlsx")
    pre, post = read_entries(study.folder, "007").values()
    assert (pre.date, pre.values) == (date(2025, 4, 3), {"fma": 12, "pinch": (2,)})
    assert post.values == {"fma": 20}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (";20;", ";70;", "At P01: Fugl-Meyer, upper extremity cannot be 70"),
        (";20;", ";veinte;", 'cannot be "veinte"'),
        ("25/06", "05/06", "could be 4 March or 3 April"),
        ("P01;Final", "P02;Final", 'no participant "P02"'),
        ("Final", "Basal", "more than one row"),
        ("Final", "2", 'no visit "2"'),
        ("Visita", "Semana", "belongs to a visit"),
    ],
)
def test_one_bad_cell_stops_the_whole_import(study, old, new, cause):
    with pytest.raises(InputError, match=cause):
        load(study, LONG.replace(old, new))
    assert read_entries(study.folder, "P01") == {}


def test_entries_are_replaced_only_on_request(study):
    load(study, LONG)
    load(study, LONG)
    with pytest.raises(InputError, match="already 20, and the table gives 21"):
        load(study, LONG.replace(";20;", ";21;"))
    load(study, LONG.replace(";20;", ";21;"), replace=True)
    assert read_entries(study.folder, "P01")["post"].value("fma") == 21


def test_typed_values_take_either_decimal_mark():
    typed = typed_values(["FMA=12", "grip=10.5,11,12", "pinch=1,250; 1,5; 2", "arat="])
    assert typed == {"fma": [12], "grip": [10.5, 11, 12], "pinch": [1.25, 1.5, 2], "arat": None}


def saved(study):
    entries = read_entries(study.folder, "P01")
    return {(v, key): round(e.value(key), 2) for v, e in entries.items() for key in e.values}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("units-row", {("pre", "grip"): 8.97, ("pre", "pinch"): 2.55}),
        ("newtons", {("pre", "grip"): 8.97, ("pre", "pinch"): 4.08}),
        ("latency-s", {("pre", "mep_latency_aff"): 24}),
        ("merged-code", {("pre", "fma"): 12, ("post", "fma"): 18}),
        ("two-sheets", {("pre", "fma"): 12, ("post", "fma"): 18}),
        ("spanish", {("pre", "fma"): 12, ("pre", "arat"): 3}),
        (
            "merged",
            {("pre", "fma"): 12, ("mid", "fma"): 14, ("post", "fma"): 18}
            | {("pre", "arat"): 3, ("mid", "arat"): 4, ("post", "arat"): 7},
        ),
    ],
)
def test_clinicians_workbooks(data, study, name, expected):
    import_table(study, data / "field-files" / "scores" / f"{name}.xlsx")
    assert saved(study) == expected


@pytest.mark.parametrize(
    ("text", "key", "value"),
    [
        ("id;visit;FMA-ES\nP01;pre;12", "fma", 12),
        ("id;visit;Fugl-Meyer miembro superior (0-66)\nP01;Evaluación inicial;12", "fma", 12),
        ("id;visit;Fuerza de prensión [N]\nP01;pre;88", "grip", 8.97),
        ("id;visit;grip\n;;lb\nP01;pre;9", "grip", 4.08),
        ("id;visit;mep_amplitude_aff (mV)\nP01;pre;1,2", "mep_amplitude_aff", 1200),
        ("id;visit;mep_amplitude_aff (µV)\nP01;pre;120", "mep_amplitude_aff", 120),
        ("id;visit;mep_area_un (mV·ms)\nP01;pre;2", "mep_area_un", 2000),
        ("id;visit;Prensión (N);;\n;;1;2;3\nP01;pre;87;88;89", "grip", 8.97),
        (";Pre;\nid;Fecha;FMA\nP01;23/04/25;12", "fma", 12),
        (";FMA;\nid;pre;post\nP01;12;", "fma", 12),
        ("id;visit;FMA (MI);FMA (MS)\nP01;pre;22;12", "fma", 12),
    ],
)
def test_units_groups_and_qualifiers(study, text, key, value):
    load(study, text)
    assert saved(study) == {("pre", key): value}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id;visit;FMA (MI)\nP01;pre;22", '"mi" in it is not understood'),
        ("id;visit;FMA (0-34)\nP01;pre;22", "not understood"),
        ("id;visit;ARAT (%)\nP01;pre;22", "not understood"),
        ("id;visit;grip (mano sana)\nP01;pre;22", "not understood"),
        (";;Miembro inferior\nid;visit;FMA\nP01;pre;22", "not understood"),
        ("Miembro inferior\nid;visit;FMA\nP01;pre;22", "may change"),
        ("id;visit;grip;unidad\nP01;pre;88;newtons", "may change"),
        ("id;visit;grip;unit\nP01;pre;88;N", "may change"),
        ("Fuerza en N\nid;visit;grip\nP01;pre;88", "may change"),
        ("id;visit;mep_amplitude_aff;unit\nP01;pre;0,45;mV", "may change"),
        ("id;visit;mano;grip\nP01;pre;sana;35\nP01;post;afectada;12", "may change"),
        ("Unaffected hand\nid;visit;ARAT\nP01;pre;57", "may change"),
        ("id;visit;FMA-LE;FMA total\nP01;pre;20;60", '"total" in it is not understood'),
        ("id;visit;grip (psi)\nP01;pre;22", "wrong unit"),
        ("id;visit;grip (kg)\n;;(N)\nP01;pre;22", "wrong unit"),
        ("id;visit;mep_latency_aff\nP01;pre;0,024", "in seconds"),
    ],
)
def test_what_is_not_understood_is_never_ignored(study, text, cause):
    with pytest.raises(InputError, match=cause):
        load(study, text)
    assert saved(study) == {}


def test_a_yes_or_no_column_says_nothing_of_newtons(study):
    load(study, "id;visit;grip;dolor\nP01;pre;8;N")
    assert saved(study) == {("pre", "grip"): 8}


def test_a_unit_that_only_the_cells_format_shows(study, tmp_path):
    book = Workbook()
    book.active.append(["id", "visit", "grip", "mep_amplitude_aff", "fma"])
    book.active.append(["P01", "pre", 98.0665, 0.45, 12])
    for cell, shown in zip(book.active[2][2:], ('0" N"', r"0.00\ \m\V", '0" de 66"'), strict=True):
        cell.number_format = shown
    book.save(tmp_path / "scores.xlsx")
    import_table(study, tmp_path / "scores.xlsx")
    (pre,) = read_entries(study.folder, "P01").values()
    assert pre.values == {"grip": (10,), "mep_amplitude_aff": 450, "fma": 12}


def test_sheets_named_after_their_visits(study, tmp_path):
    book = Workbook()
    book.active.append(["Rellene una hoja por visita"])
    for name, score in (("Basal", 12), ("Final", 18)):
        sheet = book.create_sheet(name)
        sheet.append(["Paciente", "Fecha", "FMA"])
        sheet.append(["P01", "23/04/25", score])
    book.save(tmp_path / "scores.xlsx")
    assert "not read: Sheet" in import_table(study, tmp_path / "scores.xlsx").warnings[0]
    assert saved(study) == {("pre", "fma"): 12, ("post", "fma"): 18}
    assert read_entries(study.folder, "P01")["pre"].date == date(2025, 4, 23)
