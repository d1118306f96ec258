"""The command groups that the modules in `bci_rt.cli.commands` add themselves to."""

import typer

SESSIONS = "Sessions"
SOURCES = "Amplifiers and files"
DEVICES = "Decoders and devices"
RESULTS = "Studies and results"

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="markdown")
analyze_app = typer.Typer(help="Analyse sessions or recordings.", no_args_is_help=True)
app.add_typer(analyze_app, name="analyze", rich_help_panel=RESULTS)
