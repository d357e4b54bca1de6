#!/usr/bin/env bash
# Run a small sharded recipe on a one-node SLURM on loopback, cancel one job on the way, and compare the
# result with a local run. Needs root and Debian's slurmctld, slurmd, slurm-client and munge.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
conf=/etc/slurm/slurm.conf # The Snakemake plugin drops SLURM_CONF, so it has to be here.
mark="# Temporary: written by Dwell's tests/recipe/slurm.sh"

if [ -e "$conf" ] && [ "$(head -n 1 "$conf")" != "$mark" ]; then
    echo "SLURM test skipped: $conf exists, and is never overwritten."
    exit 0
fi
python=$("$root/utils/make_venv.sh" cluster)
scratch=$(mktemp -d)
daemons=()
finish() {
    scancel --me 2>/dev/null || true
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$conf" "$scratch"
}
trap finish EXIT

chmod 755 "$scratch"
host=$(hostname -s)
mkdir -p "$(dirname "$conf")"
cat >"$conf" <<END
$mark
ClusterName=dwell
SlurmctldHost=$host(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$scratch/munge.socket
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=$host NodeAddr=127.0.0.1 CPUs=8 RealMemory=64000
PartitionName=main Nodes=ALL Default=YES State=UP
END
(umask 077 && head -c 1024 /dev/urandom >"$scratch/munge.key")
munged --foreground --force --key-file="$scratch/munge.key" --socket="$scratch/munge.socket" \
    --pid-file="$scratch/munge.pid" --seed-file="$scratch/munge.seed" >"$scratch/munge.log" 2>&1 &
daemons+=($!)
sleep 1
for daemon in slurmctld slurmd; do
    "$daemon" -D >"$scratch/$daemon.log" 2>&1 &
    daemons+=($!)
done
for _ in $(seq 30); do [ "$(sinfo -h -o %T 2>/dev/null)" = idle ] && break || sleep 1; done
[ "$(sinfo -h -o %T)" = idle ] || { tail "$scratch"/*.log && exit 1; }

cd "$scratch"
PYTHONPATH=$root "$python" "$root/local/prepare_demo.py" --phrases 3 corpus
settings=(train=corpus/train dev=corpus/dev lexicon=corpus/lexicon.txt systems=mono shards=2 training_effort=0.3)
"$root/run.sh" --directory local --config "${settings[@]}" >local.log 2>&1 || { cat local.log && exit 1; }

# Cancel the first job that computes features.
(
    until job=$(squeue -h -o '%i %k' | awk '/compute_features/ { print $1; exit }') && [ -n "$job" ]; do sleep 0.2; done
    scancel "$job" && echo "$job" >cancelled
) &
daemons+=($!)
timeout 600 "$root/run.sh" --verbose --directory cluster --profile slurm --slurm-no-account --slurm-status-command squeue \
    --slurm-init-seconds-before-status-checks 1 --seconds-between-status-checks 1 \
    --config "${settings[@]}" >cluster.log 2>&1 || { tail -n 80 cluster.log && exit 1; }

grep -q "'$(cat cancelled)' failed.*CANCELLED" cluster.log
cmp {local,cluster}/exp/mono/score/dev/text
cmp {local,cluster}/exp/mono/model/acoustic/acoustic.json
echo "SLURM: $(grep -c 'submitted with SLURM' cluster.log) jobs, one cancelled and retried; same model and hypotheses as the local run."
