#!/bin/bash
# One MPI job that saves before its time limit and requeues itself until the sweep is complete.
# Edit the #SBATCH lines and the settings, then:  sbatch mpi.sbatch
# `frontsweep slurm JOB -o STORE` fills them in for you.
#SBATCH --job-name=frontsweep
#SBATCH --nodes=1
#SBATCH --ntasks=4
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --output=frontsweep-%j.out
#SBATCH --open-mode=append
#SBATCH --requeue
# shellcheck disable=SC2016,SC2317  # a $ in a path is text; functions are called by traps

# SLURM's warning can come a minute early, even during the set-up.
warned=0 cancelled=0 child=''
pass_on() { [[ -z $child ]] || kill -USR1 "$child" 2>/dev/null; }
trap 'warned=1; pass_on' USR1
trap 'cancelled=1; pass_on' TERM

# Set-up, such as `module load openmpi`:

# Settings:
frontsweep=(frontsweep)
job=(paper)
store=paper.zarr
figures=paper-figures
retries=10
# Add --mpi=pmix for Open MPI, or --mpi=pmi2 for MPICH, unless it is your site's default.
# Without --kill-on-bad-exit, one killed rank leaves the job hanging.
launcher=(srun --kill-on-bad-exit=1)

# Some versions of srun do not inherit this.
export SRUN_CPUS_PER_TASK=${SLURM_CPUS_PER_TASK:-1}

status=75
if ((!warned && !cancelled)); then
    # In the background, or the traps would wait for it to end. A trap makes `wait` return early.
    "${launcher[@]}" "${frontsweep[@]}" run "${job[@]}" -o "$store" &
    child=$!
    while kill -0 "$child" 2>/dev/null; do wait "$child"; done
    wait "$child"
    status=$?
    child=''
fi

# A warning that beats the ranks' handlers kills them, and the launcher's code is then not 75.
if ((status == 75 || (warned && status != 0))); then
    if ((cancelled)); then
        echo "Cancelled. Submit this script again to go on."
    elif ((${SLURM_RESTART_COUNT:-0} >= retries)); then
        echo "Not finished after $retries requeues. Submit this script again to go on."
    elif ! scontrol requeue "$SLURM_JOB_ID"; then
        echo "Could not requeue. Submit this script again to go on."
    fi
    exit 75
fi
if ((status == 0)); then
    "${frontsweep[@]}" analyze "$store" -o "$figures"
    status=$?
fi
exit "$status"
