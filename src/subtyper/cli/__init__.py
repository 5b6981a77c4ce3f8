"""The `subtyper` command. Its arguments are public; this package's names are not."""

import sys
from collections.abc import Sequence
from importlib import import_module

from subtyper.cli.arguments import parse
from subtyper.errors import SubtyperError

INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a name may not fit the terminal's code
    arguments = parse(sys.argv[1:] if argv is None else list(argv))
    try:
        # Each command imports only what it needs.
        return import_module(f"{__name__}.{arguments.command}").main(arguments)
    except SubtyperError as error:
        message = str(error)
    except MemoryError:
        message = "Memory ran out. Run again on a machine with more."
    except BrokenPipeError:
        sys.stdout = None  # or Python would try to flush it again at exit
        return 1
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        message = f"{place}{error.strerror or error}. Check the path, its permissions and the disk."
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED
    print(f"Error: {message}", file=sys.stderr)
    return 1
