"""A remedy that shows a flag or a command works when it is pasted into this system's shell."""

import ast
import json
import re
import shlex
import subprocess
import sys

import pytest

from bci_rt.cli.wording import said
from bci_rt.core import remedies
from bci_rt.core.messages import catalogue, languages
from bci_rt.core.shell import shell_command, shell_quoted, shell_word
from bci_rt.jobs.registry import JOBS
from bci_rt.storage.session import open_session
from tests.conftest import ROOT
from tools.rigs.sessions import CAP, SHORT, noise, set_flags, write_csv

FOLDER = "María's (2) & co; 50% #1" + ("" if sys.platform == "win32" else ' $HOME `x` "y" \\')


def pasted(message, start):
    """The words that a program gets when the message, from ``start`` on, is typed after it."""
    text = re.search(f"{start}.*", message)[0]
    echo = f'"{sys.executable}" -c "import sys, json; print(json.dumps(sys.argv[1:]))" {text}'
    return json.loads(subprocess.run(echo, shell=True, capture_output=True, check=True).stdout)


@pytest.mark.parametrize("language", languages())
@pytest.mark.parametrize(
    ("remedy", "words"),
    [
        (remedies.LeaveOut("F3, F4"), ["--set", "exclude=F3,F4"]),
        (remedies.LeaveOut("EEG 1, F4", "T7"), ["--set", "exclude=T7,EEG 1,F4"]),
        (remedies.NameReference("Ref (A1)"), ["--reference-channel", "Ref (A1)"]),
        (remedies.NameChannels(3, skipped="0"), ["--labels", "-,Fz,C3"]),
        (remedies.ChangeSetting("stale_after", "0.8"), ["--set", "stale_after=0.8"]),
        (remedies.GiveRate(), ["--rate", "250"]),
        (remedies.Repair(FOLDER), ["repair", FOLDER]),
        (remedies.Retrain(FOLDER, "C3,EEG 1"), ["retrain", FOLDER, "--without", "C3,EEG 1"]),
    ],
)
def test_a_remedy_reaches_the_program_as_it_is_meant(remedy, words, language):
    assert pasted(said(remedy, language), rf"(?<= ){words[0]} (?!.*{words[0]} )") == words


def test_a_session_runs_once_its_remedy_is_pasted(cli, tmp_path):
    signal, dead = noise(20), ["F7", "P3", "P4"]
    signal[[CAP.index(name) for name in dead]] = 0
    file = write_csv(tmp_path / "eeg.csv", signal)
    settings = set_flags(SHORT | {"spatial.kind": "car", "exclude": "F7"})
    run = ["run", "theta", "--file", file, "--rate", 256, "--headless", *settings, "--out"]
    first = cli(*run, tmp_path / "first")
    second = cli(*run, tmp_path / "second", *pasted(first.stderr, "--set exclude"))
    assert second.returncode == 0 and "--set exclude" not in second.stderr
    assert sorted(open_session(tmp_path / "second").meta.protocol.exclude) == dead


def test_a_studys_next_command_can_be_pasted(cli, tmp_path):
    cli("study", "new", tmp_path / FOLDER)
    words = pasted(cli("study", "status", tmp_path / FOLDER).stdout, "study enrol")
    following = pasted(cli(*words).stdout, "(?<=bci-rt )study")
    assert following[2:4] == [str(tmp_path / FOLDER), "P01"]


@pytest.mark.parametrize("text", ["C:\\my data\\", "C:\\my data\\P01", "a b,c"])
def test_windows_quotes_are_those_of_the_standard_library(text):
    assert shell_word(text, "nt") == shell_quoted(text, "nt") == subprocess.list2cmdline([text])


@pytest.mark.parametrize(
    ("word", "written"),
    [
        ("a b", '"a b"'),
        ("$HOME", '--% "$HOME"'),
        ("a %PATH%", '--% "a "%"PATH"%""'),
        ('say "go"', '--% "say ""go"""'),
        ("C:\\my data\\", '--% "C:\\my data\\\\"'),
    ],
)
def test_a_whole_command_keeps_its_text_in_cmd_and_powershell(word, written):
    assert shell_command("bci-rt", [word], "nt") == f"bci-rt {written}"
    assert shlex.split(shell_command("bci-rt", [word], "posix")) == ["bci-rt", word]


def test_powershells_sign_is_ignored_when_cmd_passes_it_on(cli):
    assert "orthosis" in cli("--%", "device", "list").stdout


def test_no_punctuation_sticks_to_a_value_that_follows_a_flag():
    """Pasted with its full stop, "--fit pairwise." is refused."""
    choices = {c for job in JOBS.values() for o in job.model.offered() for c in o.about.choices}
    value = rf"([^\s.]\S*=\S*[^\s.]|\d[\d.,]*|{'|'.join(choices)})[.,;](\s|$)"
    checked, stuck = 0, []
    for path in (ROOT / "bci_rt").rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        for call in ast.walk(ast.parse(source if re.search(r"Option\(|--\w", source) else "")):
            if not (isinstance(call, ast.Call) and getattr(call.func, "id", "") in ("_", "tr")):
                continue
            english = getattr(call.args[0], "value", "")
            named = (k.arg for k in call.keywords if ast.unparse(k.value).startswith("Option("))
            flag = "|".join([r"--[\w-]+", *(rf"\{{{name}\}}" for name in named)])
            for language in languages() if isinstance(english, str) else ():
                text = catalogue(language).get(english, english)
                stuck += [text] if re.search(f"({flag}) {value}", text) else []
                checked += bool(re.search(flag, text))
    assert checked > 100 and not stuck, "\n".join(stuck)
