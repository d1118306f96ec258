"""The command groups that the modules in `bci_rt.cli.commands` add themselves to."""

import typer

from bci_rt.core.messages import tr

SESSIONS = tr("Sessions")
SOURCES = tr("Amplifiers and files")
DEVICES = tr("Decoders and devices")
RESULTS = tr("Studies and results")
RECORDS = tr("Records")
SETTING_UP = tr("Setting up")
STUDY_DATA = tr("A study's data")

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="markdown")
analyze_app = typer.Typer(help=tr("Analyse sessions or recordings."), no_args_is_help=True)
app.add_typer(analyze_app, name="analyze", rich_help_panel=RESULTS)
