#!/bin/bash
# A run that requeues itself until it is done: sbatch requeue.sbatch CASE [options]
# ---- What a site must change: these lines, and an account or partition if it needs them. ----
#SBATCH --job-name=parbdg
#SBATCH --ntasks=64
#SBATCH --time=1:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
PYTHON=${PYTHON:-python3}              # the one that has parbdg; load modules above this line
LAUNCHER=${LAUNCHER:-srun --mpi=pmix}  # or mpirun
MOST_RESTARTS=100
# ---------------------------------------------------------------------------------------------
set -u

# A requeued job starts again from the top, where --fresh would throw its checkpoint away.
restarts=${SLURM_RESTART_COUNT:-0}
arguments=()
for argument in "$@"; do
    [ "$argument" = --fresh ] && [ "$restarts" -gt 0 ] || arguments+=("$argument")
done

$LAUNCHER "$PYTHON" -m parbdg "${arguments[@]}"
status=$?
if [ "$status" -eq 75 ] && [ "$restarts" -lt "$MOST_RESTARTS" ]; then
    # The last task of an array has the array's own id, which would requeue all its tasks.
    job=${SLURM_ARRAY_TASK_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
    scontrol requeue "${job:-$SLURM_JOB_ID}"
fi
exit "$status"
