#!/usr/bin/env bash
# Solves an instance on the nodes and CPUs that Slurm gives, over as many time slices as it takes:
#
#   sbatch [--nodes=N --cpus-per-task=C --mem-per-cpu=M --time=T] slurm.sbatch INSTANCE OUT [options of skerry solve]
#
# Activate the environment that holds Skerry first. OUT must be on a file system that any node can see.
# In a job array, %a in an argument stands for the task's index. Each task needs an OUT of its own.
#
#SBATCH --job-name=skerry
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --no-kill
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

job=$SLURM_JOB_ID
if [[ -n ${SLURM_ARRAY_JOB_ID:-} ]]; then
    job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID # one task's plain id is also that of the whole array
    set -- "${@//%a/$SLURM_ARRAY_TASK_ID}"
fi

usage="usage: sbatch slurm.sbatch INSTANCE OUT [options of skerry solve]"
instance=${1:?$usage} out=${2:?$usage}
shift 2

# Slurm requeues a pre-empted job even if its run has just finished, and --resume would search for the whole time again.
finished=$out/.slurm-finished-$job
if ((${SLURM_RESTART_COUNT:-0} > 0)) && [[ -s $finished ]]; then
    echo "The run had finished before the job was requeued. Its result is in $out."
    exit "$(<"$finished")"
fi

# A token, ports and a folder of its own keep this job's Ray apart from any other on the same node.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled
export XDG_CACHE_HOME=${XDG_CACHE_HOME:-$HOME/.cache}
# The name is short for Ray's sockets, and hard to guess since Slurm runs a file from the folder.
scratch=/tmp/skerry-$SLURM_JOB_ID-$(python -c 'import secrets; print(secrets.token_hex(4))')
export scratch
export RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S=0 # or Slurm would kill a node that waits, and leave its folder
unset RAY_ADDRESS

stop_node() {
    kill "$node" || return 0
    for _ in {1..50}; do
        kill -0 "$node" || return 0
        sleep 0.2 || true
    done
    kill -KILL "$node" || true # Ray 2.52 hangs for good if it gets Slurm's SIGTERM as well as this one
}
run_node() {
    mkdir -m 700 "$scratch" || return
    # A cancelled step is killed outright, so there Slurm removes the folder, with this as the task's epilog.
    printf '#!/bin/sh\nexec /bin/rm -rf %s\n' "$scratch" >"$scratch/remove"
    chmod +x "$scratch/remove"
    trap 'stop_node 2>/dev/null; wait' EXIT
    trap 'trap "" TERM; exit 0' TERM # a second signal must not cut the wait for Ray short
    echo '{}' >"$scratch/ray_bootstrap_config.yaml" # in its home, this keeps a head from probing cloud addresses
    # Ray would size itself by the whole machine. Of the job's memory, its store gets the usual 30%.
    local bytes=$((${SLURM_MEM_PER_NODE:-${SLURM_MEM_PER_CPU:-0} * SLURM_CPUS_ON_NODE} << 20))
    if ((bytes)); then
        export RAY_DEFAULT_OBJECT_STORE_MAX_MEMORY_BYTES=$((bytes * 3 / 10))
        set -- "$@" --memory=$((bytes * 7 / 10))
    fi
    # Ray opens its folder to all users, so that must not be the private one itself.
    HOME=$scratch ray start --block "$@" --temp-dir="$scratch/ray" \
        --node-ip-address="$(hostname -I | cut -d' ' -f1)" \
        --num-cpus="${SLURM_CPUS_PER_TASK:-$SLURM_CPUS_ON_NODE}" \
        --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0 >/dev/null &
    node=$!
    wait
}
export -f run_node stop_node

head= steps=() solver= interrupted=
stop_ray() {
    if ((${#steps[@]})); then
        # To this job's steps, unless it is cancelled already. A signal to srun would kill them outright.
        scancel --signal=TERM "$job" 2>/dev/null || true
        wait "${steps[@]}" || true
    fi
    if [[ -n $head ]]; then kill "$head" 2>/dev/null || true; fi
    wait
    rm -rf "$scratch"
    head= steps=()
}
stop_solver() {
    interrupted=$1
    if [[ -n $solver ]]; then kill -TERM "$solver" 2>/dev/null || true; fi
}
trap 'stop_solver near-time-limit' USR1
trap 'stop_solver by-slurm' TERM # cancelled or pre-empted: Slurm decides whether to requeue
trap stop_ray EXIT

# Each kind of processor compiles once for all jobs. A node that fails to here tries again when its islands start.
srun --ntasks-per-node=1 --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" --export=ALL skerry compile --quiet || true

options=(--head --port=0 --include-dashboard=false)
if python -c 'import grpc' 2>/dev/null; then # Ray then starts a client server, by default on a port that jobs would share
    options+=("--ray-client-server-port=$((20000 + SLURM_JOB_ID % 10000))")
fi
run_node "${options[@]}" &
head=$!
until [[ -s $scratch/ray/ray_current_cluster ]]; do
    kill -0 "$head" 2>/dev/null || exit 1
    sleep 0.5
done
address=$(<"$scratch/ray/ray_current_cluster")

# One step a node, so that losing a node ends no other.
for name in $(scontrol show hostnames "$SLURM_JOB_NODELIST"); do
    if [[ $name != "$SLURMD_NODENAME" ]]; then
        srun --nodelist="$name" --nodes=1 --ntasks=1 --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" --export=ALL \
            --task-epilog="$scratch/remove" bash -c 'run_node "$@"' run_node --address="$address" &
        steps+=($!)
    fi
done

python - "$address" "$SLURM_JOB_NUM_NODES" <<'PYTHON'
import sys, time, ray

ray.init(sys.argv[1], logging_level="error")
wanted, deadline = int(sys.argv[2]), time.monotonic() + 180
while len(ray.nodes()) < wanted and time.monotonic() < deadline:
    time.sleep(0.5)
total = ray.cluster_resources()
gigabytes = (total["memory"] + total["object_store_memory"]) / 2**30
print(f"{len(ray.nodes())} of {wanted} nodes are up, with {total['CPU']:g} CPUs and {gigabytes:.1f} GiB.")
PYTHON

read_summary() {
    summary=
    if [[ -r $out/summary.json ]]; then summary=$(<"$out/summary.json"); fi
}
read_summary
earlier_summary=$summary

status=0
if [[ -z $interrupted ]]; then
    if ((${SLURM_RESTART_COUNT:-0} > 0)); then set -- "$@" --resume; fi
    skerry solve "$instance" --address "$address" --out "$out" "$@" &
    solver=$!
    # A trapped signal cuts `wait` short, and if the solver ends at that moment, Bash loses its status.
    while kill -0 "$solver"; do sleep 0.2 || true; done 2>/dev/null
    wait "$solver" || status=$?
fi

# The status is 0 whether the search was cut short or ended by itself, so only a new summary can tell.
read_summary
stopped_by= pattern='"stopped_by": *"([a-z_]+)"'
if [[ $summary != "$earlier_summary" && $summary =~ $pattern ]]; then stopped_by=${BASH_REMATCH[1]}; fi

# Status 143 means that the signal found the solver starting or leaving, when it has no handler.
if [[ $stopped_by == failure ]]; then
    status=1
elif [[ -n $stopped_by && $stopped_by != signal ]]; then
    if ((status == 143)); then status=0; fi
    echo "$status" >"$finished" || true
elif [[ $interrupted == near-time-limit && ($status == 0 || $status == 143) ]]; then
    echo "The time slice is nearly over. The job is requeued, and will resume from its checkpoint."
    stop_ray
    scontrol requeue "$job"
fi
exit "$status"
