"""``bci-rt protocols``."""

from typing import Annotated

import typer

from bci_rt.cli import options
from bci_rt.cli.app import SESSIONS, app
from bci_rt.cli.output import print_json, print_table


@app.command(rich_help_panel=SESSIONS)
def protocols(
    name: Annotated[str | None, typer.Argument(help="Check this protocol and print it.")] = None,
    as_json: options.Json = False,
) -> None:
    """List the shipped protocols, or print one to copy and edit."""
    from bci_rt.core.text.files import read_text
    from bci_rt.protocol.fields import in_language
    from bci_rt.protocol.load import load_protocol, protocol_path, shipped_protocols

    if name is not None:
        protocol = load_protocol(name)
        if as_json:
            print_json(protocol.model_dump(mode="json"))
        else:
            print(read_text(protocol_path(name)), end="")
        return
    titles = {n: in_language(load_protocol(n).title, "en") for n in shipped_protocols()}
    if as_json:
        print_json([{"name": n, "title": title} for n, title in titles.items()])
    else:
        print_table(["Protocol", "What it is"], titles.items())
