#!/bin/bash
# One run per value of a key: sbatch array.sbatch CASE [options]
# ---- What a site must change: these lines, and an account or partition if it needs them. ----
#SBATCH --job-name=parbdg
#SBATCH --ntasks=8
#SBATCH --time=1:00:00
#SBATCH --array=0-3
PYTHON=${PYTHON:-python3}              # the one that has parbdg; load modules above this line
LAUNCHER=${LAUNCHER:-srun --mpi=pmix}  # or mpirun
KEY=${KEY:-model.rabi}
VALUES=(0.1 0.2 0.5 1)                 # one for each index of --array
# ---------------------------------------------------------------------------------------------
set -u

value=${VALUES[$SLURM_ARRAY_TASK_ID]}
name=$(basename "${1%.*}")
$LAUNCHER "$PYTHON" -m parbdg "$@" --set "$KEY=$value" --output="$name-$SLURM_ARRAY_TASK_ID.h5"
