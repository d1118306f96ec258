"""Making a plug-in visible to this process and to those that it starts."""

import os


def put_on_path(monkeypatch, folder):
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(folder), os.getenv("PYTHONPATH", "")]))
