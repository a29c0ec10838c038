#!/usr/bin/env bash
# Sweeps on three hosts of one CPU each, with runs whose islands span them, and kills one host on the way.
# Usage, as root, once the kernels are compiled: sweep_hosts.sh
source "$(dirname "$0")/hosts.sh"

address=10.77.0.1:6379
sweep=(skerry sweep instance --seeds 1-12 --generations 2 --vary islands=1,3 --start-from plan)
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN

start_node() { # NUMBER OPTIONS OF RAY START...
    on "host$1" "$launch/start-node.sh" --node-ip-address="10.77.0.$1" --num-cpus=1 "${@:2}" &>"$shared/host$1.log" &
    await 300 grep -q "runtime started" "$shared/host$1.log"
}
rows() { # FOLDER
    on host1 python -c 'import sys, pyarrow.parquet as pq
for row in pq.read_table(sys.argv[1], columns=["seed", "islands", "status", "net", "changes"]).to_pylist(): print(row)
' "$1/runs.parquet"
}
has_rows() { (($(rows cluster | wc -l) >= $1)); }

for host in host1 host2 host3; do give_warm_cache $host; done
# Only the first host has the instance and the earlier plan.
cp -r "$project/examples/small-fleet" "$(files_of host1)/tmp/instance"
on host1 skerry solve instance --out plan --generations 0 --islands 1 --no-bound --quiet >/dev/null

start_node 1 --head --include-dashboard=false
start_node 2 --address=$address
start_node 3 --address=$address

on host1 "${sweep[@]}" --out cluster --address $address &>$shared/sweep.log &
sweeping=$!
expect "a third of the runs have ended" await 300 has_rows 8
for host in host1 host2 host3; do
    expect "$host has one worker" test "$(on $host pgrep --count '^ray::Island')" = 1
done

# The cable goes first, so that the others hear nothing of it.
ip link set port3 down
kill -KILL "${init[host3]}"
unset 'init[host3]'
echo "host3 is killed after $SECONDS s, with $(rows cluster | wc -l) runs saved"
expect "a run is lost, and begins again" await 120 grep -q "begins again" $shared/sweep.log
expect "the sweep ends well on two hosts" wait $sweeping
grep -v '^\[' $shared/sweep.log

on host1 "${sweep[@]}" --out local --quiet >/dev/null
expect "all 24 rows are those of a sweep on one host" test "$(rows cluster)" = "$(rows local)"
expect "so is the schedule that is kept" on host1 cmp {cluster,local}/instance/schedule.csv
