"""An interpreter that has done the imports, from which `subtyper run` forks its local jobs.

The jobs of a small cohort spend longer on importing than on their work. Here the imports happen
once, while Snakemake starts. A job is still a process of its own that runs its rule's script, just
as on a cluster: `handover.py` stands in for `python`, and becomes `python` if nobody answers.
"""

import fcntl
import marshal
import os
import runpy
import select
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import NoReturn

ADDRESS = "SUBTYPER_PRELOADED"
"""The environment variable that holds the interpreter's socket."""
MODULES = (
    "snakemake.iocontainers",
    "subtyper.workflow.job",
    "subtyper.workflow.prepared",
    "subtyper.io.cohort",
    "subtyper.preprocess.learning",
    "subtyper.search.levels",
    "subtyper.describe.description",
    "subtyper.report.discovery",
    "seaborn",
)
"""In the order in which the stages need them. A job imports the rest itself."""
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@contextmanager
def preloaded(wanted: bool = True) -> Iterator[dict[str, str]]:
    """Start the interpreter, and give the environment variables that lead jobs to it."""
    with ExitStack() as stack:
        variables = {}
        if wanted and sys.platform == "linux":  # only Linux forks safely
            with suppress(OSError):  # such as a temporary folder whose path is too long
                variables[ADDRESS] = _start(stack)
        yield variables


def interpreter() -> str:
    """The start of the shell command that runs a script."""
    handover = str(Path(__file__).with_name("handover.py"))
    return f"{sys.executable} -I -S {shlex.join([handover, os.environ[ADDRESS]])}"


def _start(stack: ExitStack) -> str:
    # No other user can enter the folder.
    address = f"{stack.enter_context(tempfile.TemporaryDirectory(prefix='subtyper'))}/socket"
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address)
        listener.listen()
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
            stdin=subprocess.PIPE,  # closes when we end, even if we are killed
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,  # a job that imports for itself will show what went wrong
            env=os.environ | dict.fromkeys(_THREADS, "1"),
            pass_fds=[listener.fileno()],
        )
    stack.enter_context(process)
    stack.callback(process.terminate)
    return address


def _serve(listener: socket.socket) -> None:
    from subtyper.workflow.imports import quick_imports

    signal.signal(signal.SIGCHLD, _reap)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # an import may hold a lock file
    waiting = list(MODULES)
    while True:
        ready = select.select([sys.stdin, listener], [], [], 0 if waiting else None)[0]
        if sys.stdin in ready:
            return
        # Until anndata is there, a job would only repeat the imports that are under way.
        if not ready or "anndata" not in sys.modules:
            with quick_imports():
                import_module(waiting.pop(0))
            continue
        with listener.accept()[0] as connection:
            if os.fork() == 0:
                listener.close()
                _run(connection)


def _reap(*_: object) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _run(connection: socket.socket) -> NoReturn:
    """Be the `python` that the other end stands in for, and tell it the exit status."""
    status = 1
    try:
        runpy.run_path(_take_over(connection), run_name="__main__")
        status = 0
    except SystemExit as stop:
        status = int(bool(stop.code))
    except BaseException:
        traceback.print_exc()
    finally:
        for last in (sys.stdout.flush, sys.stderr.flush, lambda: connection.send(bytes([status]))):
            with suppress(OSError):
                last()
        os._exit(status)


def _take_over(connection: socket.socket) -> str:
    """Adopt the streams, the folder and the environment of the other end. Returns its script."""
    for number, stream in enumerate(socket.recv_fds(connection, 1, 3)[1]):
        os.dup2(stream, number)
        os.close(stream)
    with connection.makefile("rb") as request:
        script, folder, environment = marshal.load(request)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None
    for number in (signal.SIGCHLD, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    _end_with(connection)
    connection.send(b"!")
    if (threads := int(environment.get(_THREADS[0], 1))) > 1:
        import_module("threadpoolctl").threadpool_limits(threads)
        import_module("pyarrow").set_cpu_count(threads)
    return script


def _end_with(connection: socket.socket) -> None:
    """If one of the two ends is killed, the other must not live on."""

    def check(*_: object) -> None:
        if select.select([connection], [], [], 0)[0]:
            signal.raise_signal(signal.SIGKILL)

    signal.signal(signal.SIGIO, check)
    fcntl.fcntl(connection, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(connection, fcntl.F_SETFL, os.O_ASYNC)
    os.register_at_fork(after_in_child=connection.close)  # the job's workers would keep it open


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        _serve(socket.socket(fileno=int(sys.argv[1])))
    _reap()
    os._exit(0)  # tearing the modules down would keep the command waiting
