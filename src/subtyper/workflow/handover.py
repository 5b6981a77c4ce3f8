"""`handover.py SOCKET SCRIPT` does what `python SCRIPT` does, in a fork of `preload.py`.

It runs without site-packages, and imports next to nothing.
"""

import marshal
import os
import signal
import socket
import sys
from contextlib import suppress


def main(address: str, *arguments: str) -> int:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with socket.socket(socket.AF_UNIX) as connection:
        started = b""
        if len(arguments) == 1:
            with suppress(OSError):
                connection.connect(address)
                socket.send_fds(connection, [b"?"], [0, 1, 2])
                request = arguments[0], os.getcwd(), dict(os.environ)  # noqa: PTH109
                connection.sendall(marshal.dumps(request))
                started = connection.recv(1)
        if not started:
            os.execv(sys.executable, [sys.executable, *arguments])
        status = connection.recv(1)
    if not status:  # the job was killed, most likely for its memory
        signal.raise_signal(signal.SIGKILL)
    return status[0]


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
