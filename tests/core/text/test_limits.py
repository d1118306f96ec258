"""Small files that would take a parser minutes or gigabytes."""

import io
import zipfile

import pytest
from openpyxl import Workbook

from bci_rt.core.text.files import read_toml
from bci_rt.core.text.tables import read_table
from tests.support.errors import refused


@pytest.mark.parametrize(
    "text",
    [
        "a." * 2000 + "a = 1",
        '"a\\"" . ' * 2000 + "a = 1",
        "[" + "a." * 2000 + "a]",
        "a = " + "{a.a.a.a = " * 50 + "1" + "}" * 50,
    ],
    ids=["dotted", "quoted", "table", "inline"],
)
def test_keys_that_nest_without_end_are_refused(tmp_path, text):
    (tmp_path / "a.toml").write_text(text)
    with refused(match="nests its keys"):
        read_toml(tmp_path / "a.toml")


@pytest.mark.parametrize(("n_rows", "n_cells"), [(1, 3_000_000), (1, 500_000), (300, 10_000)])
def test_a_workbooks_cells_are_counted_before_it_is_parsed(
    cli, tmp_path, monkeypatch, n_rows, n_cells
):
    Workbook().save(empty := io.BytesIO())
    rows = (b"<row>" + b"<c/>" * n_cells + b"</row>") * n_rows
    with zipfile.ZipFile(empty) as old, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as new:
        for name in old.namelist():
            xml = old.read(name).replace(b"<sheetData/>", b"<sheetData></sheetData>")
            new.writestr(name, xml.replace(b"<sheetData>", b"<sheetData>" + rows))
    monkeypatch.delattr("openpyxl.load_workbook")
    with refused(match="over the limit for a workbook"):
        read_table(tmp_path / "a.xlsx")
    monkeypatch.delattr("bci_rt.jobs.outcomes.regress")
    done = cli("outcomes", "regress", tmp_path / "a.xlsx", "--target", "a", "--predictors", "b")
    assert done.returncode == 2 and "over the limit" in done.stderr
