"""``bci-rt shortcut``."""

from bci_rt.cli.app import SOURCES, app
from bci_rt.core.messages import tr


@app.command(rich_help_panel=SOURCES, help=tr("Make an icon that opens the app, for this user."))
def shortcut() -> None:
    from bci_rt.ui.shortcut import make_shortcuts

    for path in make_shortcuts():
        print(path)
