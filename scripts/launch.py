"""The second half of scripts/run: start the ranks, and pass Ctrl-C on so that they can save."""

import os
import signal
import subprocess
import sys
from pathlib import Path

from parbdg.cli.arguments import COMMANDS, names_a_case
from parbdg.parallel.launcher import launch_command, physical_cores

arguments = sys.argv[1:]
program = [sys.executable, "-m", "parbdg"]
if arguments and arguments[0] in (*COMMANDS, "-h", "--help", "--version"):
    os.execv(sys.executable, program + arguments)
if not names_a_case(arguments):
    arguments.insert(0, str(Path(__file__).parents[1] / "examples/paper/3d-junction.yaml"))
if sys.stderr.isatty():
    os.environ["PARBDG_TERMINAL"] = "1"  # the ranks see only the launcher's pipe

ranks = int(os.environ.get("PARBDG_RANKS", physical_cores()))
job = subprocess.Popen(
    launch_command(ranks) + program + arguments, start_new_session=True, stdin=subprocess.DEVNULL
)
requests = iter([signal.SIGUSR1])
# mpirun kills its ranks a second after SIGINT or SIGTERM, but forwards SIGUSR1 and waits.
for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGHUP):
    signal.signal(number, lambda *_: job.send_signal(next(requests, signal.SIGTERM)))
sys.exit(job.wait())
