import pytest

from bci_rt.core.errors import InputError
from bci_rt.core.text.files import decode, decode_label, read_text, read_toml


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_toml_in_any_encoding(tmp_path, encoding, newline):
    path = tmp_path / "sesión de José.toml"
    path.write_bytes(f'title = "Relajación €"{newline}tick\u00a0= 0.5 # café'.encode(encoding))
    assert read_toml(path) == {"title": "Relajación €", "tick": 0.5}


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("tick = 0,25", "decimals take a point"),
        ("title = “a”", "straight quotes"),
        ('folder = "C:\\Users"', "single quotes"),
        pytest.param("a = " + "[" * 5000, "not valid TOML", id="deep"),
    ],
)
def test_toml_mistakes_have_their_own_remedy(tmp_path, text, remedy):
    (tmp_path / "a.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=remedy):
        read_toml(tmp_path / "a.toml")


def test_files_that_are_absent_or_too_large(tmp_path):
    with pytest.raises(InputError, match="Cannot read"):
        read_text(tmp_path / "a.toml")
    (tmp_path / "a.toml").write_bytes(b"#" * 1_000_001)
    with pytest.raises(InputError, match="limit of 1 MB"):
        read_text(tmp_path / "a.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_an_accent_far_into_a_file_that_began_as_ascii(encoding):
    text = "1,2,plain\n" * 10_000 + "3,4,señal"
    assert decode(text.encode(encoding)) == text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("grip,côté,≥50,C3,µV,Año\n0,5,55,35,53,16\n", "utf-8"), ("C3,Nº\n61,37\n", "cp1252")],
)
def test_short_tables_that_charset_normalizer_alone_misreads(text, encoding):
    assert decode(text.encode(encoding)) == text


def test_labels_lose_their_padding():
    assert decode_label(b" \xb5V \0junk") == decode_label("µV  ".encode()) == "µV"


def test_a_stray_byte_leaves_the_other_accents_alone():
    assert decode("Relájese, señor ".encode() + b"\xe9") == "Relájese, señor é"


def test_an_accent_apart_from_its_letter_is_the_same_text_in_toml(tmp_path):
    (tmp_path / "a.toml").write_text('title = "sesio\u0301n"', encoding="utf-8")
    assert read_toml(tmp_path / "a.toml") == {"title": "sesión"}
