"""One rank of a logged run: `rank.py FOLDER MODULE ARGUMENTS...` is `python -m MODULE ARGUMENTS`.

It tells log.c where Python is at each MPI call, and at the ticks of a profiler.
"""

import ctypes
import marshal
import os
import runpy
import signal
import sys

TICK = 0.004  # seconds of CPU time

folder, module, *sys.argv[1:] = sys.argv[1:]
del sys.path[0]  # this folder
path = f"{folder}/{os.environ['OMPI_COMM_WORLD_RANK']}"
log, stacks = ctypes.PyDLL(None), {}


@ctypes.PYFUNCTYPE(ctypes.c_int)
def current_stack() -> int:
    frame, calls = sys._getframe(1), []
    while frame:
        if frame.f_code.co_filename != __file__:
            calls.append((frame.f_code.co_filename, frame.f_code.co_name, frame.f_lineno))
        frame = frame.f_back
    return stacks.setdefault(tuple(calls), len(stacks))


# A rank that wakes to look for messages must not take the core from one that works.
os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
signal.signal(signal.SIGPROF, lambda *_: log.note_sample())
log.begin_log(f"{path}.log".encode(), current_stack)
signal.setitimer(signal.ITIMER_PROF, TICK, TICK)
try:
    runpy.run_module(module, run_name="__main__", alter_sys=True)
finally:
    signal.setitimer(signal.ITIMER_PROF, 0)
    log.end_log()
    with open(f"{path}.stacks", "wb") as file:  # noqa: PTH123, as imports here would be counted
        marshal.dump(list(stacks), file)
