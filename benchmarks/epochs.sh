#!/usr/bin/env bash
# What an epoch costs beside its work, on three hosts with a delay between them: the driver's, and two with an island each.
# Usage, as root: epochs.sh INSTANCE SECONDS DELAY_MS...
# The run is timed, so the islands end each epoch together, and whatever they wait for is overhead.
source "$(dirname "$0")/hosts.sh"

address=10.77.0.1:6379
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token
cp -r "$1" $shared/instance

for number in 1 2 3; do
    give_warm_cache host$number
    ip tuntap add tap$number mode tap
    ip link add bridge$number up type bridge
    for device in port$number tap$number; do ip link set $device mtu 65000 master bridge$number up; done
    on host$number ip link set eth0 mtu 65000
done

start_node() { # NUMBER OPTIONS OF RAY START...
    on "host$1" "$launch/start-node.sh" --node-ip-address="10.77.0.$1" "${@:2}" &>"$shared/host$1.log" &
    await 300 grep -q "runtime started" "$shared/host$1.log"
}

printf '\n| delay each way, ms | net | epochs | waiting, ms an epoch | of it, between epochs | share of the search |\n'
echo "|---|---|---|---|---|---|"
for delay in "${@:3}"; do
    python "$project/benchmarks/slow_switch.py" "$delay" tap1 tap2 tap3 &
    switch=$!
    if [[ ! -e $shared/host1.log ]]; then
        start_node 1 --head --num-cpus=0 --include-dashboard=false
        start_node 2 --address=$address --num-cpus=1
        start_node 3 --address=$address --num-cpus=1
    fi
    on host1 skerry solve $shared/instance --out $shared/run --overwrite --address $address --islands 2 \
        --time-limit "$2" --no-bound &>$shared/run.log || fail "the run failed"
    python - "$delay" $shared/run/summary.json <<'END'
import json, sys

summary = json.load(open(sys.argv[2]))
search = summary["search"]
between = search["migration_driver_seconds"]
waiting = search["epoch_waiting_seconds"] + between
share = waiting / (waiting + search["stage_seconds"]["search"] + search["stage_seconds"]["construction"])
each = (round(1000 * seconds / search["epochs"]) for seconds in (waiting, between))
cells = sys.argv[1], f"{summary['net']:,.0f}", search["epochs"], *each, f"{share:.1%}"
print("|", " | ".join(map(str, cells)), "|")
END
    kill $switch
    wait $switch || true
done
