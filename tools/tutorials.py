"""Run the manual's tutorials from their own pages, and keep their figures.

    python -m tools.tutorials [NAME ...] [--keep DIR]

A `python` or `toml` block whose first line is a comment with a file's name is saved as that file.
Each line of an `sh` block is run. Three things are stood in for: PhysioNet's download, pip's index
and an amplifier. The figures need the real recordings, in BCI_RT_TEST_DATA's folder motor-imagery.
"""

import argparse
import contextlib
import io
import os
import re
import runpy
import shlex
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from unittest import mock

from bci_rt.sources.lsl.library import confine_to_loopback

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"
_BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
_FILE = re.compile(r"# ([\w/-]+\.(?:py|toml))\n")
_STREAM = re.compile(r"\bmy-(?:eeg|cues|results)\b")
_PATIENCE_S = 240

#: Gives the file of one PhysioNet person's run.
Recordings = Callable[[int, int], Path]


@dataclass(frozen=True)
class Tutorial:
    #: For each image of the page, the file that the tutorial makes.
    figures: Mapping[str, str]
    #: Replacements of the page's text, for what needs an amplifier or a person at the keyboard.
    stand_ins: Mapping[str, str] = field(default_factory=dict)
    #: How the commands begin that the reader leaves running in another terminal.
    left_running: tuple[str, ...] = ()
    #: For each file that the reader is told to take from another tutorial, that tutorial.
    borrowed: Mapping[str, str] = field(default_factory=dict)


TUTORIALS = {
    "neurofeedback": Tutorial(
        {"tutorial-neurofeedback.png": "group.png"},
        {"--stream my-eeg": "--headless --file rehearsal/sessions/P01/P01_training-1_theta"},
    ),
    "erd": Tutorial(
        {
            "tutorial-erd-time.png": "erd/figures/grand-erd_imagery.png",
            "tutorial-erd-maps.png": "erd/figures/grand-erd-maps_imagery.png",
        }
    ),
    "decoder": Tutorial(
        {
            "tutorial-decoder-compare.png": "compare.png",
            "tutorial-decoder-scores.png": "scores.png",
        },
        borrowed={"download.py": "erd"},
    ),
    "task": Tutorial(
        {"tutorial-task.png": "mu.png"}, left_running=("bci-rt simulate", "python cues.py")
    ),
}


def page_of(name: str) -> str:
    return (DOCS / f"tutorial-{name}.md").read_text(encoding="utf-8")


def blocks_of(page: str) -> list[tuple[str, str]]:
    """The language and the text of each fenced block."""
    return _BLOCK.findall(page)


def _with_borrowed_files(name: str) -> str:
    """The tutorial's page, after the blocks that it takes from other pages."""
    taken = (
        f"```{language}\n{text}```\n"
        for file, other in TUTORIALS[name].borrowed.items()
        for language, text in blocks_of(page_of(other))
        if text.startswith(f"# {file}\n")
    )
    return "".join(taken) + page_of(name)


def follow(
    name: str,
    folder: Path,
    recordings: Recordings | None = None,
    shorter: Mapping[str, str] | None = None,
) -> str:
    """Do in ``folder`` what the tutorial says, and give all that it printed.

    ``shorter`` replaces pieces of the page's text, each of which must be there.
    """
    import matplotlib.pyplot as plt

    confine_to_loopback()
    plt.switch_backend("agg")
    tutorial, page = TUTORIALS[name], _with_borrowed_files(name)
    for old, new in {**tutorial.stand_ins, **(shorter or {})}.items():
        if old not in page:
            raise LookupError(f"tutorial-{name}.md no longer has {old!r}")
        page = page.replace(old, new)
    # Another run on this computer must not find these streams.
    page = _STREAM.sub(rf"\g<0>-{uuid.uuid4().hex[:8]}", page)

    site, printed = folder / "site-packages", io.StringIO()
    paths = [str(site), str(ROOT), *filter(None, [os.getenv("PYTHONPATH")])]
    environment = {"PYTHONPATH": os.pathsep.join(paths), "BCI_RT_LANGUAGE": "en", "COLUMNS": "200"}
    site.mkdir(parents=True)
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.chdir(folder))
        stack.enter_context(mock.patch.dict(os.environ, environment))
        stack.enter_context(mock.patch.object(sys, "path", [str(site), *sys.path]))
        if recordings:
            stack.enter_context(_physionet(recordings))
        stack.callback(plt.close, "all")
        for language, text in blocks_of(page):
            if language == "sh":
                for line in text.splitlines():
                    if line.startswith(tutorial.left_running):
                        stack.enter_context(_another_terminal(line, printed))
                    else:
                        _run(line, site, printed)
            elif language != "text":
                if not (named := _FILE.match(text)):
                    raise LookupError(f"a block of tutorial-{name}.md names no file:\n{text}")
                Path(named[1]).parent.mkdir(exist_ok=True)
                Path(named[1]).write_text(text, encoding="utf-8")
    return printed.getvalue()


def _physionet(recordings: Recordings) -> contextlib.AbstractContextManager[object]:
    """MNE's downloader, with its true signature, giving local files."""

    def load_data(subjects: list[int], runs: list[int], **__: object) -> list[Path]:
        return [recordings(subject, run) for subject in subjects for run in runs]

    return mock.patch("mne.datasets.eegbci.load_data", autospec=True, side_effect=load_data)


def _run(line: str, site: Path, printed: io.StringIO) -> None:
    from bci_rt.cli.main import main

    start = printed.tell()
    try:
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
            match words := shlex.split(line):
                case ["python", "-m", "pip", "install", package]:
                    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]
                    _in_a_process([*words[:-1], *offline, "--target", str(site), package])
                case ["python", script]:
                    runpy.run_path(script, run_name="__main__")
                case ["bci-rt", "run", *flags] if "--stream" in flags:
                    # It may open a window, and would wait for hours if its cues never came.
                    _in_a_process(words)
                case ["bci-rt", *arguments]:
                    main(arguments)
                case _:
                    raise LookupError(f"no way to run {line!r}")
    except SystemExit as ended:
        if ended.code:
            raise RuntimeError(f"{line}\n{printed.getvalue()[start:]}") from None


def _start(words: list[str], output: io.TextIOBase | int) -> subprocess.Popen[str]:
    program = [sys.executable, "-u", *(["-m", "bci_rt"] if words[0] == "bci-rt" else [])]
    return subprocess.Popen(
        [*program, *words[1:]],
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen", "PYTHONUTF8": "1"},
        stdout=output,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )


def _in_a_process(words: list[str]) -> None:
    with _start(words, subprocess.PIPE) as process:
        try:
            print(process.communicate(timeout=_PATIENCE_S)[0])
        finally:
            process.kill()
    sys.exit(process.returncode)


@contextlib.contextmanager
def _another_terminal(line: str, printed: io.StringIO) -> Iterator[None]:
    with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
        with _start(shlex.split(line), output) as process:
            try:
                yield
            finally:
                status = process.poll()
                process.kill()
        output.seek(0)
        printed.write(said := output.read())
        if status:
            raise RuntimeError(f"{line}\n{said}")


def real_recordings(data: Path) -> Recordings:
    return lambda person, run: data / "motor-imagery" / f"S{person:03}R{run:02}.edf"


def _keep_small(figure: Path, image: Path) -> None:
    from PIL import Image

    with Image.open(figure) as full:
        small = full.convert("RGB")
    small.thumbnail((900, 800), Image.Resampling.LANCZOS)
    small.save(image, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(TUTORIALS))
    parser.add_argument("--keep", type=Path, metavar="DIR", help="work here, and keep the files")
    asked = parser.parse_args()
    if unknown := set(asked.names) - set(TUTORIALS):
        parser.error(f"there is no tutorial {', '.join(unknown)}")
    data = os.environ.get("BCI_RT_TEST_DATA")
    for name in asked.names or TUTORIALS:
        if not data and "eegbci" in _with_borrowed_files(name):
            print(f"{name}: its figures are kept, since BCI_RT_TEST_DATA is not set")
            continue
        with tempfile.TemporaryDirectory() as scratch:
            folder = (asked.keep or Path(scratch)).resolve() / name
            print(follow(name, folder, real_recordings(Path(data).resolve()) if data else None))
            for image, made in TUTORIALS[name].figures.items():
                _keep_small(folder / made, DOCS / "images" / image)


if __name__ == "__main__":
    main()
