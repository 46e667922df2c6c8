#!/bin/bash
# A run in a container: sbatch container.sbatch CASE [options]. See docs/containers.md.
# ---- What a site must change: these lines, and an account or partition if it needs them. ----
#SBATCH --job-name=parbdg
#SBATCH --ntasks=64
#SBATCH --time=1:00:00
LAUNCHER=${LAUNCHER:-srun --mpi=pmix}  # or mpirun
IMAGE=${IMAGE:-parbdg.sif}
ENTER=${ENTER:-apptainer exec}         # add --bind for folders outside your home
# ---------------------------------------------------------------------------------------------
set -u

# The container has no squeue, so the job's end is worked out here.
job=${SLURM_ARRAY_TASK_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
end=$(squeue --noheader --jobs "${job:-$SLURM_JOB_ID}" --format %e)
# If squeue fails, date would take the empty text for last midnight.
if [ -n "$end" ] && seconds=$(date --date "$end" +%s 2>/dev/null); then
    export SLURM_JOB_END_TIME=$seconds
fi
$LAUNCHER $ENTER "$IMAGE" /opt/parbdg/.venv/bin/python -m parbdg "$@"
