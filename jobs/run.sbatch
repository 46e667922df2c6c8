#!/bin/bash
# One run: sbatch run.sbatch CASE [options]. If time runs out, submit it again to resume.
# ---- What a site must change: these lines, and an account or partition if it needs them. ----
#SBATCH --job-name=parbdg
#SBATCH --ntasks=64
#SBATCH --time=1:00:00
PYTHON=${PYTHON:-python3}              # the one that has parbdg; load modules above this line
LAUNCHER=${LAUNCHER:-srun --mpi=pmix}  # or mpirun
# ---------------------------------------------------------------------------------------------
set -u

$LAUNCHER "$PYTHON" -m parbdg "$@"
