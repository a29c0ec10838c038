# Sourced by the cluster trials: three hosts on a network of their own, with no route out. Needs root and iproute2.
#
# Each host has its own name, address, process table, /tmp and home, and so its own cache of compiled kernels.
# Only $shared is common to all. Everything ends, and is gone, when the trial does.
set -euo pipefail

if [[ $$ != 1 ]]; then
    exec unshare --net --mount --pid --fork --mount-proc --kill-child bash "$0" "$@"
fi

project=$(realpath "$(dirname "$0")/..")
launch=$project/cluster/launch
shared=/run/shared
home=/tmp/home
cache=${XDG_CACHE_HOME:-$HOME/.cache}
export PATH=$project/.venv/bin:$PATH
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled RAY_ENABLE_UV_RUN_RUNTIME_ENV=0
export RAY_worker_niceness=0 # the hosts share this machine with whatever else it runs
unset RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER RAY_ADDRESS XDG_CACHE_HOME NUMBA_CACHE_DIR
declare -A init

on() { # HOST COMMAND...
    nsenter --target "${init[$1]}" --net --mount --pid --uts --wdns=/tmp env HOME=$home "${@:2}"
}

files_of() { echo "/proc/${init[$1]}/root"; }

give_warm_cache() { # HOST
    mkdir -p "$(files_of "$1")$home/.cache"
    cp -a "$cache/skerry" "$(files_of "$1")$home/.cache/"
}

await() { # SECONDS COMMAND...
    local deadline=$((SECONDS + $1))
    until "${@:2}" &>/dev/null; do
        ((SECONDS < deadline)) || fail "gave up waiting for: ${*:2}"
        sleep 1
    done
}

expect() { # CLAIM COMMAND...
    "${@:2}" || fail "$1"
    echo "ok, after $SECONDS s: $1"
}

fail() {
    tail -n 15 $shared/*.log >&2 || true
    for host in "${!init[@]}"; do on "$host" sh -c "grep -h ' [CE] ' /tmp/skerry-ray-0/ray/session_latest/logs/raylet.*" >&2 || true; done
    echo "FAILED: $1" >&2
    exit 1
}

summary() { # FILE KEY...
    python -c 'import functools, json, sys; print(functools.reduce(dict.get, sys.argv[2:], json.load(open(sys.argv[1]))))' "$@"
}

mount -t tmpfs none /run
mkdir $shared
printf '127.0.0.1 localhost\n10.77.0.1 host1\n10.77.0.2 host2\n10.77.0.3 host3\n' >/run/hosts
mount --bind /run/hosts /etc/hosts
ip link set lo up
ip link add switch up type bridge

for number in 1 2 3; do
    unshare --net --mount --pid --uts --fork --mount-proc bash -ec "
        hostname host$number
        cd '$project'
        mount -t tmpfs none /tmp
        mkdir -p $home '$project'
        mount --no-canonicalize --bind . '$project' # it may lie under /tmp
        touch /run/up$number
        sleep infinity & wait" &
    await 30 test -e /run/up$number
    init[host$number]=$(pgrep --parent $!)
    ip link add port$number up master switch type veth peer name eth0 netns "${init[host$number]}"
    on host$number bash -ec "ip link set lo up; ip address add 10.77.0.$number/24 dev eth0; ip link set eth0 up"
    echo '{}' >"$(files_of host$number)$home/ray_bootstrap_config.yaml" # a head with it probes no cloud address
done
