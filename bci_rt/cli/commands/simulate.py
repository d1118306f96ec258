"""``bci-rt simulate``."""

from typing import Annotated

import typer

from bci_rt.cli.app import SOURCES, app
from bci_rt.cli.output import note
from bci_rt.core.messages import tr


@app.command(
    rich_help_panel=SOURCES,
    help=tr("Publish a simulated participant who follows the cues and learns from feedback."),
)
def simulate(
    protocol: Annotated[
        str, typer.Argument(help=tr("Simulate the electrodes that this protocol needs."))
    ] = "theta",
    name: Annotated[str, typer.Option(help=tr("The stream's name."))] = "simulator",
    follow: Annotated[
        str, typer.Option(metavar="NAME", help=tr("The session to react to: its --publish name."))
    ] = "bci-rt",
    skill: Annotated[
        float | None, typer.Option(help=tr("How clearly imagery shows, from 0 (not at all) to 1."))
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(
            help=tr("A random seed, which fixes the signal. By default, a new seed each time.")
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help=tr(
                "Change one property of the simulated participant, such as mains_hz=60. Repeatable."
            ),
        ),
    ] = None,
) -> None:
    from bci_rt.cli.running import stoppable

    with stoppable() as inbox:
        import secrets

        from bci_rt.protocol.load import load_protocol, parse_settings
        from bci_rt.sources.simulator.person import person_for
        from bci_rt.sources.simulator.stream import stream_participant

        fields: dict[str, object] = {"seed": secrets.randbelow(10**6) if seed is None else seed}
        fields |= ({} if skill is None else {"skill": skill}) | parse_settings(settings or ())
        person = person_for(load_protocol(protocol), **fields)
        started = tr(
            'Simulating stream "{name}": {count} channels at {rate_hz:g} Hz, seed {seed}. Stop it '
            "with Ctrl+C.",
            name=name,
            count=len(person.labels),
            rate_hz=person.rate_hz,
            seed=person.seed,
        )
        stream_participant(person, name, follow, lambda: inbox.stopping, lambda: note(started))
