#!/usr/bin/env bash
# Runs cluster/launch/slurm.sbatch under a real Slurm of three hosts. It takes about five minutes.
# Usage, as root, with slurm-wlm and munge installed and after one `skerry solve`: slurm_trial.sh
source "$(dirname "$0")/hosts.sh"

export SLURM_CONF=$shared/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=trial
SlurmctldHost=host1
SlurmUser=root
AuthInfo=socket=/run/munge/socket,cred_expire=10
StateSaveLocation=/tmp/slurmctld
SlurmdSpoolDir=/tmp/slurmd
SlurmctldPidFile=/tmp/slurmctld.pid
SlurmdPidFile=/tmp/slurmd.pid
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=sched_interval=2,batch_sched_delay=0
NodeName=host[1-3] CPUs=2 RealMemory=8000
PartitionName=all Nodes=ALL Default=YES
CONF

submit() { # NAME 'OPTIONS OF SBATCH' OPTIONS OF SOLVE...
    on host1 sbatch --parsable --chdir=$shared --output="$1.log" --cpus-per-task=1 $2 \
        "$launch/slurm.sbatch" instance "$1" "${@:3}"
}
job_has() { on host1 scontrol show job "$1" | grep -qE "$2"; }
ended_well() { await 400 job_has "$1" 'JobState=(COMPLETED|FAILED|TIMEOUT|CANCELLED)' && job_has "$1" =COMPLETED; }
all_idle() { [[ $(on host1 sinfo --noheader --states=idle --format=%D) == 3 ]]; }
leftovers() { for host in host1 host2 host3; do on $host sh -c 'pgrep -l "raylet|gcs_server|ray::"; ls -d skerry-*' | sed "s/^/$host: /"; done; }
is_clean() { [[ -z $(leftovers 2>/dev/null | tee $shared/leftovers.log) ]]; }
at_least() { python -c 'import sys; sys.exit(float(sys.argv[1]) < float(sys.argv[2]))' "$@"; }

mkdir /run/munge
mungekey --create --keyfile=/run/munge/key
munged --force --origin=127.0.0.1 --socket=/run/munge/socket --key-file=/run/munge/key \
    --pid-file=/run/munge/pid --log-file=/run/munge/log --seed-file=/run/munge/seed
on host1 slurmctld -D &>$shared/slurmctld.log &
for host in host1 host2 host3; do
    give_warm_cache $host
    on $host slurmd -D &>$shared/slurmd-$host.log &
done
await 60 all_idle
cp -r "$project/examples/small-fleet" $shared/instance

array=$(submit task%a "--array=1-2 --nodes=2 --mem-per-cpu=3G" --time-limit 3600 --no-bound --seed %a)
for task in 1 2; do expect "task $task of an array searches" await 240 grep -q Searching $shared/task$task.log; done
modes() { for host in host1 host2 host3; do on $host find /tmp -maxdepth 1 -name 'skerry-*' -printf '%m\n'; done; }
expect "their four folders are closed to other users" test "$(modes | xargs)" = "700 700 700 700"
expect "the last task has the array's id" job_has "${array}_2" "^JobId=$array "
expect "its Ray has the memory that it was given" grep -q "with 2 CPUs and 6.0 GiB" $shared/task2.log
on host1 scancel --batch --signal=USR1 "${array}_2"
expect "it requeues itself" await 120 job_has "${array}_2" Restarts=1
expect "the other task is not requeued" job_has "${array}_1" Restarts=0
expect "and keeps both its Ray nodes" test "$(leftovers 2>/dev/null | grep -c raylet)" = 2
on host1 scancel "$array"
await 60 job_has "${array}_1" JobState=CANCELLED
expect "it had a seed of its own" test "$(summary $shared/task1/summary.json settings seed)" = 1

submit_and_finish_with() { # NAME COMMAND, which runs after the solver has finished and before the job can know
    mkdir "$shared/$1-bin"
    printf '#!/bin/sh\n%s "$@"\n%s\nexec sleep 60\n' "$(command -v skerry)" "$2" >"$shared/$1-bin/skerry"
    chmod +x "$shared/$1-bin/skerry"
    PATH=$shared/$1-bin:$PATH submit "$1" --nodes=1 --generations 1 --no-bound
}
late=$(submit_and_finish_with late 'scancel --batch --signal=USR1 $SLURM_JOB_ID')
await 240 job_has "$late" 'Restarts=1|JobState=(COMPLETED|FAILED)'
expect "a run that finishes as its time slice ends is not requeued" job_has "$late" Restarts=0
expect "and ends well" ended_well "$late"
evicted=$(submit_and_finish_with evicted 'scontrol requeue $SLURM_JOB_ID')
expect "a finished run that Slurm requeues ends well" ended_well "$evicted"
expect "it was requeued" job_has "$evicted" Restarts=1
expect "and did not search again" test "$(grep -c "The run stopped" $shared/evicted.log)" = 1

sed 's/--mem-per-cpu=2G/--mem=3G/' "$launch/slurm.sbatch" >$shared/slurm.sbatch
short=$(launch=$shared submit short "--nodelist=host1 --nodes=1" --time-limit 30 --no-bound)
long=$(submit long "--nodes=3 --time=4 --signal=B:USR1@120" --time-limit 3600 --no-bound)
expect "two jobs run on host1 at once" await 120 sh -c "[ \$(nsenter -at ${init[host1]} pgrep -c gcs_server) = 2 ]"
expect "the short job ends well" ended_well "$short"
expect "its Ray had the memory of its --mem" grep -q "with 1 CPUs and 3.0 GiB" $shared/short.log
expect "it had the one CPU that it was given" test "$(summary $shared/short/summary.json settings islands)" = 1

expect "the long job is requeued on its time-limit signal" await 240 job_has "$long" Restarts=1
expect "it had three nodes" grep -q "3 of 3 nodes are up, with 3 CPUs and 6.0 GiB" $shared/long.log
expect "it wrote its results first" test "$(summary $shared/long/summary.json stopped_by)" = signal
expect "it lost no island to the other job's end" test "$(summary $shared/long/summary.json search islands_rebuilt)" = 0
saved=$(summary $shared/long/summary.json value)
rm $shared/long/summary.json
searches_again() { sed -n '/is requeued/,$p' $shared/long.log | grep -q "Searching"; }
expect "it searches again" await 240 searches_again
on host1 scancel "$long"
expect "a plain scancel ends it with its results within 5 s" await 5 grep -q stopped_by $shared/long/summary.json
expect "it was stopped by the signal" test "$(summary $shared/long/summary.json stopped_by)" = signal
expect "it had resumed" test "$(summary $shared/long/summary.json settings resume)" = True
expect "it ends no lower than its checkpoint" at_least "$(summary $shared/long/summary.json value)" "$saved"
expect "no process or folder is left" await 60 is_clean
expect "its status is 0" await 60 job_has "$long" "ExitCode=0:0"
expect "it printed no error" test "$(grep -cE 'Traceback|[Ee]rror:.*Ray|was lost' $shared/long.log)" = 0
cat $shared/long.log
