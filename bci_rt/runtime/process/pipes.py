"""The two ends of a pipe to a Python process of our own."""

import os
import subprocess
import sys
from typing import IO


def start_module(module: str, *arguments: str) -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        # -P keeps the current folder, with a user's own scripts, off the import path.
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def private_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes off stdin and stdout, where a library's print or a child could reach them."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(nothing, 1)
    return pipes
