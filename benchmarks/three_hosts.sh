#!/usr/bin/env bash
# Joins a cluster of three hosts, each with its own `ray start`, and submits a job to it.
# Usage, as root, with ray[default] installed: three_hosts.sh [--warm]
# With --warm the hosts start with copies of your compiled kernels.
source "$(dirname "$0")/hosts.sh"

address=10.77.0.1:6379
run=(--islands 3 --generations 8 --seed 1)
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN

refuses() { # WORDS HOST [VARIABLE=VALUE...] ADDRESS
    local began=$SECONDS message
    message=$(on "$2" env "${@:3:$#-3}" skerry solve instance --out refused --address "${!#}" "${run[@]}" 2>&1) && return 1
    echo "  in $((SECONDS - began)) s: $(tail -n 2 <<<"$message")"
    [[ $message == *"$1"* && $message != *Traceback* ]] && ((SECONDS - began < 30))
}
start_node() { # NUMBER OPTIONS OF RAY START...; Ray gives up if a busy machine keeps its agents waiting for 15 s
    for _ in 1 2 3; do
        on "host$1" "$launch/start-node.sh" --node-ip-address="10.77.0.$1" --num-cpus=1 "${@:2}" && break
    done &>"$shared/host$1.log" &
    await 300 grep -q "runtime started" "$shared/host$1.log"
}
kernels() { (cd "$(files_of "$1")$home/.cache/skerry" && find . -name '*.nbc' -printf '%p %T@\n' | sort); }
all_kernels() { for host in host1 host2 host3; do kernels $host; done; }

if [[ ${1:-} == --warm ]]; then for host in host1 host2 host3; do give_warm_cache $host; done; fi
for host in host1 host2; do cp -r "$project/examples/small-fleet" "$(files_of $host)/tmp/instance"; done

start_node 1 --head --dashboard-host=10.77.0.1
expect "a host that is not a node is told how to become one" refuses "not a node" host2 $address
start_node 2 --address=$address
start_node 3 --address=$address
expect "no host has a route out" test -z "$(for host in host1 host2 host3; do on $host ip route show default; done)"

expect "three islands run on the cluster" on host1 skerry solve instance --out first --address $address "${run[@]}"
for host in host1 host2 host3; do
    expect "$host has compiled kernels of its own" test -n "$(kernels $host)"
    expect "$host ran one island" test "$(on $host sh -c 'grep -l "^:actor_name:IslandActor" \
        /tmp/skerry-ray-0/ray/session_latest/logs/worker-*.out | wc -l')" = 1
done
first=$(files_of host1)/tmp/first/schedule.csv

compiled=$(all_kernels)
expect "the cluster still runs, and takes another run" \
    on host1 skerry solve instance --out second --address auto --quiet "${run[@]}"
expect "no host compiled again" test "$compiled" = "$(all_kernels)"

on host1 skerry solve instance --out local --quiet "${run[@]}"
expect "a local run gives the same schedule, byte for byte" cmp "$first" "$(files_of host1)/tmp/local/schedule.csv"

expect "a wrong port is refused" refuses "Nothing answers" host1 10.77.0.1:6380
expect "an absent host is refused" refuses "Nothing answers" host1 10.77.0.9:6379
expect "a wrong token is refused" refuses "or refused it" host1 RAY_AUTH_TOKEN=wrong $address
expect "a missing token is refused" refuses "got no token" host1 --unset=RAY_AUTH_TOKEN $address

on host2 sh -c 'echo $$ >long.pid; exec skerry solve instance --out long --address "$0" --time-limit 600' $address \
    &>$shared/long.log &
await 120 sh -c "ls $(files_of host2)/tmp/long/checkpoint*"
await 120 sh -c "[ \$(grep -c Searching $shared/long.log) -gt 1 ]"
on host1 skerry solve instance --out queued --address $address "${run[@]}" &>$shared/queued.log &
queued=$!
expect "a run on a full cluster says that it waits" await 60 grep -q "Waiting for 3 of 3 CPUs" $shared/queued.log
on host2 sh -c 'kill "$(cat long.pid)"'
await 60 test -e "$(files_of host2)/tmp/long/schedule.csv"
expect "it runs once the CPUs are free" wait $queued
expect "it gives the same schedule" cmp "$first" "$(files_of host1)/tmp/queued/schedule.csv"

expect "a job runs through the job server" \
    on host2 "$launch/submit-job.sh" http://10.77.0.1:8265 instance /tmp/job "${run[@]}"
expect "the job gives the same schedule" cmp "$first" "$(files_of host1)/tmp/job/schedule.csv"
expect "the job server's port is refused" refuses "as a Ray head" host1 10.77.0.1:8265
