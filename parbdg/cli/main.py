"""The entry point: picks the command, and turns foreseen errors into one message and a status."""

import errno
import io
import os
import sys
import time
from collections.abc import Sequence
from contextlib import redirect_stdout
from importlib import import_module

from ..errors import InputError, Interrupted, ParbdgError
from ..parallel.launcher import launched, prepare_quick_start
from .arguments import COMMANDS
from .console import discard, say

_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    command = words.pop(0) if words and words[0] in COMMANDS else "solve"
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # ω and μ, where the locale lacks them
    if command in ("solve", "check"):
        prepare_quick_start()
    elif launched()[1]:
        return 0  # the other commands are serial
    try:
        with redirect_stdout(sys.stdout if _speaks() else io.StringIO()):
            import_module(f".{command}", __package__).run(words)
        sys.stdout.flush()
    except ParbdgError as error:
        return _report(error)
    except ModuleNotFoundError as error:
        return _report(InputError(f"{error.name} is not installed; see docs/install.md"))
    except BrokenPipeError:  # as into `head`
        discard(sys.stdout)
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        name = error.filename or "the standard output"
        return _report(InputError(f"cannot write {name}: {os.strerror(error.errno)}"))
    return 0


def _speaks() -> bool:
    mpi = sys.modules.get("mpi4py.MPI")
    return (mpi.COMM_WORLD.rank if mpi and mpi.COMM_WORLD.size > 1 else launched()[1]) == 0


def _report(error: ParbdgError) -> int:
    if _speaks():
        kind = "" if isinstance(error, Interrupted) else "error: "
        try:
            sys.stdout.flush()
        except OSError:
            discard(sys.stdout)
        say(f"parbdg: {kind}{error}")
    # The launcher kills all ranks once one has left with an error, so let the first speak first.
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.COMM_WORLD.size > 1:
        mpi.COMM_WORLD.Barrier()
    elif not _speaks():
        time.sleep(2)
    return error.exit_status
