"""``bci-rt protocols``."""

from pathlib import Path
from typing import Annotated

import typer

from bci_rt.cli import options
from bci_rt.cli.app import SESSIONS, app
from bci_rt.cli.output import print_json, print_table
from bci_rt.core.errors import InputError
from bci_rt.core.messages import current_language, tr


@app.command(
    rich_help_panel=SESSIONS, help=tr("List the shipped protocols, or print one to copy and edit.")
)
def protocols(
    name: Annotated[
        str | None, typer.Argument(help=tr("Check this protocol and print it."))
    ] = None,
    as_json: options.Json = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help=tr("Save the protocol as this new file."))
    ] = None,
) -> None:
    from bci_rt.core.text.files import read_text
    from bci_rt.protocol.fields import in_language
    from bci_rt.protocol.load import load_protocol, protocol_path, shipped_protocols

    if name is not None:
        protocol = load_protocol(name)
        if out:
            text = read_text(protocol_path(name))
            with out.open("x", encoding="utf-8") as file:
                file.write(text)
        elif as_json:
            print_json(protocol.model_dump(mode="json"))
        else:
            print(read_text(protocol_path(name)), end="")
        return
    if out:
        raise InputError(
            tr("--out needs a protocol's name."),
            tr("For example: bci-rt protocols theta --out mine.toml"),
        )
    language = "en" if as_json else current_language()
    titles = {n: in_language(load_protocol(n).title, language) for n in shipped_protocols()}
    if as_json:
        print_json([{"name": n, "title": title} for n, title in titles.items()])
    else:
        print_table([tr("Protocol"), tr("What it is")], titles.items())
