"""The loop's own process, which `bci_rt.runtime.process.client.LoopProcess` starts."""

import json
import os
import threading
from pathlib import Path
from typing import IO

from bci_rt.core.child import pipes_to_parent
from bci_rt.engine.messages import Command
from bci_rt.runtime.inbox import Inbox
from bci_rt.runtime.outputs.snapshot import Message
from bci_rt.runtime.process import wire
from bci_rt.runtime.process.outbox import Outbox
from bci_rt.runtime.process.snapshot_socket import SnapshotSocket
from bci_rt.runtime.request import SessionRequest

#: How long the last message waits for a frozen parent, once the session is safely closed.
_LAST_WORD_S = 60.0


def main() -> None:
    """Run or replay the session that the first line from the parent describes."""
    commands, to_parent = pipes_to_parent()
    inbox, outbox = Inbox(), Outbox(lambda message: to_parent(wire.encode(message)))
    sockets: list[SnapshotSocket] = []

    def send(message: Message) -> None:
        for socket in sockets:
            socket.put(message)
        outbox.put(message)

    with inbox.stopping_on_signals():
        if not (first_line := commands.readline()).endswith(b"\n"):
            return
        job = json.loads(first_line)
        threading.Thread(target=_listen, args=(commands, inbox, sockets), daemon=True).start()
        if "replay" in job:
            from bci_rt.runtime.replay.playback import play_back

            ended = play_back(Path(job["replay"]), job["speed"], inbox, send, traces=True)
        else:
            from bci_rt.runtime.session import run_session

            ended = run_session(SessionRequest.model_validate(job["run"]), inbox, send)
        outbox.put(ended)
        # A script is owed every tick, however long it takes. If it dies, its pipe closes.
        outbox.close(None if job.get("run", {}).get("script") else _LAST_WORD_S)
    # A normal exit would wait for the lock that the listening thread holds on its pipe.
    os._exit(ended.exit_status)


def _listen(commands: IO[bytes], inbox: Inbox, sockets: list[SnapshotSocket]) -> None:
    try:
        for text in commands:
            command = Command(*json.loads(text))
            if command.name == "snapshot_socket":
                sockets[:] = [SnapshotSocket(command.args["address"])]
            else:
                inbox.submit(command)
    finally:
        inbox.submit(Command("stop", {"why": "operator-lost"}))


if __name__ == "__main__":
    main()
