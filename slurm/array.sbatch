#!/bin/bash
# A job array that needs no MPI. Each element runs a shard, and requeues itself if time runs out.
# A last job, which waits for them all, merges the shards and draws the figures.
# Edit the #SBATCH lines and the settings, then:  sbatch array.sbatch
# or, where compute nodes may not submit jobs:    bash array.sbatch [OPTIONS FOR SBATCH]
# `frontsweep slurm JOB -o STORE --array N` fills them in for you.
#SBATCH --job-name=frontsweep
#SBATCH --array=0-3
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=4
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --output=frontsweep-%A_%a.out
#SBATCH --open-mode=append
#SBATCH --requeue
# shellcheck disable=SC2016,SC2317  # a $ in a path is text; functions are called by traps

# SLURM's warning can come a minute early, even during the set-up.
warned=0 cancelled=0 child=''
pass_on() { [[ -z $child ]] || kill -USR1 "$child" 2>/dev/null; }
trap 'warned=1; pass_on' USR1
trap 'cancelled=1; pass_on' TERM

# Set-up, such as `module load python`:

# Settings:
frontsweep=(frontsweep)
job=(paper)
options=()
# The job as `frontsweep slurm` checked it. If it has changed since, nothing runs. Empty for no check.
checked=''
store=paper.zarr
figures=paper-figures
retries=10
# As many as --array has elements, counted from 0. The site's MaxArraySize limits it.
shards=4

# After any ending, so that the results of a failed array are merged too.
submit_merge() { sbatch --parsable "${@:2}" --dependency="afterany:$1" --array=0 "$0" merge; }

if [[ -z ${SLURM_ARRAY_TASK_ID:-} ]]; then
    # Waiting for the shards would leave them with no merge if one failed.
    array=$(env -u SBATCH_WAIT sbatch --parsable "$@" "$0" shard) || exit
    merge=$(submit_merge "${array%%;*}" "$@") || {
        scancel "${array%%;*}"
        exit 1
    }
    echo "Submitted array job $array and merge job $merge"
    exit 0
fi

if [[ ${1:-} == merge ]]; then
    parts=()
    for part in "$store.shards"/*.zarr; do
        [[ ! -e $part/zarr.json ]] || parts+=("$part")
    done
    "${frontsweep[@]}" merge --as-checked="$checked" --job "${job[@]}" -o "$store" "${parts[@]}" || exit
    "${frontsweep[@]}" status "$store"
    exec "${frontsweep[@]}" analyze "$store" -o "$figures"
fi

if (($# == 0 && SLURM_ARRAY_TASK_ID == ${SLURM_ARRAY_TASK_MIN:-0} && ! ${SLURM_RESTART_COUNT:-0})); then
    unset SBATCH_WAIT # or this shard would wait for the merge, which waits for this shard
    submit_merge "$SLURM_ARRAY_JOB_ID" ||
        echo "Could not submit the merge. Start this script with bash."
fi

shard=$store.shards/$SLURM_ARRAY_TASK_ID.zarr
ending="$shard"/_frontsweep/ending
rm -f "$ending"
status=75
if ((!warned && !cancelled)); then
    # In the background, or the traps would wait for it to end. A trap makes `wait` return early.
    "${frontsweep[@]}" run --as-checked="$checked" ${options[@]+"${options[@]}"} \
        "${job[@]}" -o "$shard" \
        --shard "$SLURM_ARRAY_TASK_ID/$shards" --skip-done-in "$store" \
        --workers "${SLURM_CPUS_PER_TASK:-1}" &
    child=$!
    while kill -0 "$child" 2>/dev/null; do wait "$child"; done
    wait "$child"
    status=$?
    child=''
fi

# The run's own word counts, as a launcher's code can be that of a rank that it had to kill.
case $(cat "$ending" 2>/dev/null) in
complete) status=0 warned=0 ;;
failed) status=1 warned=0 ;;
stopped) status=75 ;;
stuck)
    if ((!cancelled)); then
        echo "Not requeued, as this job made no progress: the abandoned tasks named above are in the way."
        echo "Submit it again with a longer --time, or with a --task-timeout."
        exit 75
    fi
    ;;
esac

# A warning that beats Python's handlers kills it, and the code is then not 75.
if ((status == 75 || (warned && status != 0))); then
    if ((cancelled)); then
        echo "Cancelled. Submit this script again to go on."
    elif ((${SLURM_RESTART_COUNT:-0} >= retries)); then
        echo "Not finished after $retries requeues. Submit this script again to go on."
    elif ! scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"; then
        echo "Could not requeue. Submit this script again to go on."
    fi
    exit 75
fi
exit "$status"
