"""Build the manual as a site in build/manual, which needs no server and no network.

python -m tools.manual

A broken link, anchor or picture, or a page that docs/index.md does not list, is an error.
"""

import shutil
import sys
from pathlib import Path

from sphinx.cmd.build import build_main

from tools.manual.source import gather

ROOT = Path(__file__).resolve().parents[2]


def build(root: Path) -> int:
    """Build the manual of the checkout at ``root``, and give the exit status."""
    work, site = root / "build" / "manual-source", root / "build" / "manual"
    for folder in (work, site):
        if folder.exists():
            shutil.rmtree(folder)
    problems = gather(root, work / "docs")
    for problem in problems:
        print(problem, file=sys.stderr)
    folders = ["-c", Path(__file__).parent, "-d", work / "doctrees", work / "docs", site]
    if build_main(["--quiet", "--fail-on-warning", *map(str, folders)]) or problems:
        print(
            "The manual has the faults above. Mend the originals, not the copies in build/.",
            file=sys.stderr,
        )
        return 1
    print(f"The manual is at {(site / 'index.html').as_uri()}")
    return 0


if __name__ == "__main__":
    sys.exit(build(ROOT))
