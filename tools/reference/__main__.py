"""Write docs/commands.md, docs/protocol-keys.md and docs/api.md from the code.

python -m tools.reference [--check]

With --check, nothing is written, and a page that is out of date is an error.
"""

import os
import sys

from tools.reference.text import ROOT, Undescribed

_NOTICE = (
    "This page is made from the code by `python3 tools/dev.py docs`, so do not edit it by hand."
)


def pages() -> dict[str, str]:
    # The commands' help is translated when their modules are imported.
    os.environ["BCI_RT_LANGUAGE"] = "en"
    from tools.reference import api, commands, protocol_keys

    modules = {"commands.md": commands, "protocol-keys.md": protocol_keys, "api.md": api}
    return {name: "\n\n".join([*one.page(), _NOTICE]) + "\n" for name, one in modules.items()}


def main(arguments: list[str]) -> int | str:
    if arguments not in ([], ["--check"]):
        return __doc__
    try:
        made = {ROOT / "docs" / name: text.encode() for name, text in pages().items()}
    except Undescribed as error:
        return f"{error} has no description in the code."
    stale = [path for path, text in made.items() if not path.is_file() or path.read_bytes() != text]
    if arguments and stale:
        names = ", ".join(f"docs/{path.name}" for path in stale)
        return f"Out of date: {names}. Run: python3 tools/dev.py docs"
    for path in stale:
        path.write_bytes(made[path])
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
