import re
import tomllib

import pytest
from pydantic import Field

from bci_rt.core.errors import InputError
from bci_rt.core.settings import Settings
from bci_rt.core.text.toml_document import TomlDocument
from bci_rt.protocol.load import protocol_path, shipped_protocols
from bci_rt.protocol.schema import Protocol
from bci_rt.studies.plan import TEMPLATES, Plan
from bci_rt.ui.operator.editor import files
from bci_rt.ui.operator.editor.forms import SchemaForm, sections
from bci_rt.ui.operator.editor.names import KEYS
from bci_rt.ui.operator.editor.page import Opened
from bci_rt.ui.operator.editor.shapes import shape_of
from tests.support.windows import click, type_into, until
from tools.rigs.studies import theta_study

SHIPPED = [*map(protocol_path, shipped_protocols()), *sorted(TEMPLATES.glob("*.toml"))]


def leaves(value, path=()):
    if isinstance(value, dict) or (
        value and isinstance(value, list) and isinstance(value[0], dict)
    ):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(inner, (*path, key))
    else:
        yield path, value


def comments(text):
    return re.findall(r"# .*", text)


def test_every_shipped_file_goes_through_its_editor_unchanged(open_app):
    page = open_app().workspace.editors
    editor = page.editor
    for path in SHIPPED:
        page.open(Opened(path, shipped=True))
        until(lambda path=path: page.opened and page.opened.path == path)
        for row in range(editor.parts.rowCount()):
            editor.parts.selectRow(row)
        until(page.save_as_button.isEnabled)
        assert editor.document.text == path.read_text("utf-8"), path
        assert editor.timeline.parts or path.stem == "pictures"


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_changing_every_value_and_back_keeps_the_rest_and_the_comments(path):
    text = path.read_text("utf-8")
    document, given = TomlDocument(text), dict(leaves(tomllib.loads(text)))
    for key in list(given)[::3]:
        document.set(key, 'a "new" one\\')
        assert dict(leaves(tomllib.loads(document.text))) == given | {key: 'a "new" one\\'}
        document.set(key, given[key])
    assert tomllib.loads(document.text) == tomllib.loads(text)
    assert comments(document.text) == comments(text)


def test_new_keys_and_tables_land_where_they_belong():
    document = TomlDocument(
        'title = "a"  # mine\ncues = [{ a = 1 }]\n\n[gate]\nx.y = 1\n\n[[v]]\nn = 1\n'
    )
    changes = {
        ("title",): {"en": "a", "es": "b"},
        ("tick",): 0.5,
        ("cues", 1): {"b": {"c": 2}},
        ("gate", "x", "z"): True,
        ("gate", "w"): 3,
        ("v", 1): {},
        ("v", 1, "settings", "all", "k"): [1, 2],
        ("new", "list", 0): {"n": 1},
    }
    for key, value in changes.items():
        document.set(key, value)
    document.set(("v", 0), None)
    assert tomllib.loads(document.text) == {
        "title": {"en": "a", "es": "b"},
        "tick": 0.5,
        "cues": [{"a": 1}, {"b": {"c": 2}}],
        "gate": {"x": {"y": 1, "z": True}, "w": 3},
        "v": [{"settings": {"all": {"k": [1, 2]}}}],
        "new": {"list": [{"n": 1}]},
    }
    assert "# mine" in document.text


def test_a_new_key_needs_no_new_widget(qt):
    class Novel(Settings):
        gain: float = Field(1.5, gt=0)
        odd: int | tuple[str, int] = 3

    form = SchemaForm(Novel, document := TomlDocument(""), "", {})
    assert form.fields["gain"].placeholderText() == "1.5"
    for typed, value in (("2,5", 2.5), ("1,000", "1,000"), ("", None)):
        type_into(form.fields["gain"], typed)
        assert document.get(("gain",)) == value
    type_into(form.fields["odd"], '["a", 2]')
    assert Novel(**document.data).odd == ("a", 2)


def test_every_key_has_a_name():
    def keys(schema):
        for key, info in schema.model_fields.items():
            yield key
            if (shape := shape_of(info.annotation)).kind in ("table", "tables", "named tables"):
                yield from keys(shape.inner)

    assert {*keys(Protocol), *keys(Plan)} - set(KEYS) == {"format_version"}
    assert "visits" in sections(Plan)


def test_saving_never_replaces_another_file_or_changes_the_groups(tmp_path):
    text, own = protocol_path("theta").read_text("utf-8"), tmp_path / "protocols"
    files.save_protocol_as(text, own, "Mine")
    for name in ("mine", "theta", "../up", "con", ""):
        with pytest.raises(InputError):
            files.save_protocol_as(text, own, name)
    study = theta_study(tmp_path / "study")
    plan = TomlDocument((study.folder / "study.toml").read_text("utf-8"))
    plan.set(("allocation", "block_sizes"), [6])
    files.check_plan(plan.text, study.folder, own)
    study.enrol("P01")
    with pytest.raises(InputError, match="groups cannot change"):
        files.save_plan(plan.text, study.folder, own)


def test_changes_are_not_lost_unasked_and_can_be_tried(open_app, home):
    window = open_app()
    workspace = window.workspace
    page, setup = workspace.editors, workspace.flow.setup
    page.open(
        Opened(
            files.save_protocol_as(
                protocol_path("theta").read_text("utf-8"), home / "protocols", "a"
            )
        )
    )
    click(workspace.page_buttons[page])
    until(lambda: page.opened and page.opened.path.stem == "a")
    page.editor.parts.select_values(["baseline"])
    type_into(page.editor.form.fields["baseline.seconds"], "33")
    window.close()
    assert window.isVisible()
    click(workspace.question.no)
    until(page.try_button.isEnabled)
    page.try_button.menu().actions()[0].trigger()
    until(lambda: setup.isVisible() and setup.readiness and setup.readiness.protocol.name == "a")
    assert setup.readiness.protocol.baseline.seconds == 33 and setup.practice
