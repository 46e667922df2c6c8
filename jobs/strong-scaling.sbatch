#!/bin/bash
# A strong scaling series within one allocation: sbatch strong-scaling.sbatch CASE [--set ...]
# ---- What a site must change: these lines, and an account or partition if it needs them. ----
#SBATCH --job-name=parbdg
#SBATCH --ntasks=64
#SBATCH --time=1:00:00
#SBATCH --exclusive
PYTHON=${PYTHON:-python3}              # the one that has parbdg; load modules above this line
LAUNCHER=${LAUNCHER:-srun --mpi=pmix}  # or mpirun
RANKS=${RANKS:-1,2,4,8,16,32,64}       # up to --ntasks
# ---------------------------------------------------------------------------------------------
set -u

PARBDG_LAUNCHER="$LAUNCHER -n" "$PYTHON" -m parbdg scaling run strong "$@" --ranks "$RANKS"
