"""``bci-rt simulate``."""

from typing import Annotated

import typer

from bci_rt.cli import options
from bci_rt.cli.app import SOURCES, app
from bci_rt.cli.output import note


@app.command(rich_help_panel=SOURCES)
def simulate(
    protocol: Annotated[str, typer.Argument(help="Wear this protocol's cap.")] = "theta",
    name: Annotated[str, typer.Option(help="The stream's name.")] = "simulator",
    follow: Annotated[
        str, typer.Option(metavar="NAME", help="The session to react to: its --publish name.")
    ] = "bci-rt",
    skill: Annotated[
        float | None, typer.Option(help="How clearly imagery shows, from 0 (not at all) to 1.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="Fixes the signal. Default: a new one.")] = None,
    settings: options.Set = None,
) -> None:
    """Publish a simulated participant who follows the cues and learns from feedback."""
    from bci_rt.cli.running import stoppable

    with stoppable() as inbox:
        import secrets

        from bci_rt.protocol.load import load_protocol, parse_settings
        from bci_rt.sources.simulator.person import person_for
        from bci_rt.sources.simulator.stream import stream_participant

        fields: dict[str, object] = {"seed": secrets.randbelow(10**6) if seed is None else seed}
        fields |= ({} if skill is None else {"skill": skill}) | parse_settings(settings or ())
        person = person_for(load_protocol(protocol), **fields)
        started = (
            f'Simulating stream "{name}": {len(person.labels)} channels at {person.rate_hz:g} Hz, '
            f"seed {person.seed}. Stop it with Ctrl+C."
        )
        stream_participant(person, name, follow, lambda: inbox.stopping, lambda: note(started))
