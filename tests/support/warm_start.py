"""Starts the product's child processes with SciPy and the other large libraries already loaded.

Most of a short-lived child's time goes on those imports. So a server, which is this file run as a
script, imports them once and forks each child. A child is still a process of its own, with real
pipes and signals, and it imports all of bci_rt afresh. It is not the child of whoever asked for it.
"""

import contextlib
import gc
import importlib
import json
import os
import runpy
import signal
import socket
import subprocess
import sys

LIBRARIES = (
    "scipy.signal", "scipy.cluster.hierarchy", "pandas", "pydantic.main", "pydantic.fields",
    "matplotlib.figure", "matplotlib.backends.backend_agg", "jinja2", "importlib.metadata",
)  # fmt: skip
#: How `bci_rt.core.child.ChildProcess` begins each command.
_MODULE = [sys.executable, "-P", "-m"]
_LONGEST_REQUEST = 200_000


@contextlib.contextmanager
def server():
    """Gives a class to put in the place of `subprocess.Popen`."""
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    with theirs:
        process = subprocess.Popen([sys.executable, "-P", __file__], stdin=theirs, env=environment)
    with ours, process:
        yield _popen_through(ours)
        process.kill()


def _popen_through(link):
    class Popen(subprocess.Popen):
        def __new__(cls, args, *more, **options):
            if isinstance(args, list) and args[:3] == _MODULE and "process_group" in options:
                return _Forked(link, args[3:], **options)
            return super().__new__(cls)

    return Popen


class _Forked:
    """As much of `subprocess.Popen` as ChildProcess uses."""

    def __init__(self, link, command, *, stderr, env, process_group, **_):
        (its_in, stdin), (stdout, its_out), (news, its_news) = os.pipe(), os.pipe(), os.pipe()
        self.stdin, self.stdout = os.fdopen(stdin, "wb"), os.fdopen(stdout, "rb")
        if stderr == subprocess.DEVNULL:
            its_err = os.open(os.devnull, os.O_WRONLY)
        else:
            its_err = os.dup({None: 2, subprocess.STDOUT: its_out}[stderr])
        ends = [its_in, its_out, its_err, its_news]
        request = [command, env, os.getcwd(), process_group]  # noqa: PTH109
        socket.send_fds(link, [json.dumps(request).encode()], [*ends, link.fileno()])
        for end in ends:
            os.close(end)
        self._news, self._status = os.fdopen(news), None
        self.pid = int(self._news.readline())

    def kill(self):
        if self._status is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)

    def wait(self):
        with self._news:
            self._status = int(self._news.readline())
        return self._status


def _serve(link):
    """Returns only in a new child, with its request."""
    while True:
        request, ends, *_ = socket.recv_fds(link, _LONGEST_REQUEST, 5)
        if not request:
            sys.exit()
        if os.fork() == 0:
            _fork_and_mind(*ends[:4])
            subprocess.Popen = _popen_through(socket.socket(fileno=ends[4]))
            return json.loads(request)
        for end in ends:
            os.close(end)


def _fork_and_mind(*ends):
    """Returns in the child. Its parent stays only to tell of its id and its exit status."""
    *standard, news = ends
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    child = os.fork()
    for number, end in enumerate(standard):
        if not child:
            os.dup2(end, number)
        os.close(end)
    if not child:
        os.close(news)
        return
    with contextlib.suppress(BrokenPipeError):
        os.write(news, b"%d\n" % child)
        os.write(news, b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    os._exit(0)


def _main():
    for name in LIBRARIES:
        importlib.import_module(name)
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    with socket.socket(fileno=os.dup(0)) as link:
        command, environment, folder, process_group = _serve(link)
    if process_group is not None:
        os.setpgid(0, process_group)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.path[:0] = filter(None, environment.get("PYTHONPATH", "").split(os.pathsep))
    sys.argv = command
    # The streams remember what kind of file they were opened on.
    sys.stdin = sys.__stdin__ = open(0, closefd=False)  # noqa: SIM115
    sys.stdout = sys.__stdout__ = _output(1, environment)
    sys.stderr = sys.__stderr__ = _output(2, environment)
    runpy.run_module(command[0], run_name="__main__", alter_sys=True)


def _output(number, environment):
    encoding = environment.get("PYTHONIOENCODING")
    return open(number, "w", 1, encoding, "backslashreplace", closefd=False)


if __name__ == "__main__":
    _main()
