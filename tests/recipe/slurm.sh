#!/usr/bin/env bash
# The slurm profile on a one-node SLURM on loopback, whose jobs have no home folder: a job that fails, a hang-up and a
# second start, and a sharded run on five long recordings that loses a job and still gives the model of `dwell train`.
# Needs root and Debian's slurmctld, slurmd, slurm-client and munge.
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
TaskProlog=$scratch/another-home
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=$host NodeAddr=127.0.0.1 CPUs=8 RealMemory=64000
PartitionName=main Nodes=ALL Default=YES State=UP
END
printf '#!/bin/sh\necho export HOME=/dev/null\n' >"$scratch/another-home"
chmod 755 "$scratch/another-home"
(umask 077 && head -c 1024 /dev/urandom >"$scratch/munge.key")
munged --foreground --force --key-file="$scratch/munge.key" --socket="$scratch/munge.socket" \
    --pid-file="$scratch/munge.pid" --seed-file="$scratch/munge.seed" >"$scratch/munge.log" 2>&1 &
daemons+=($!)
sleep 1
slurmctld -D >"$scratch/slurmctld.log" 2>&1 &
daemons+=($!)
# Where the kernel allows it, the node cannot even see the submitting host's home folder.
mkdir "$scratch/home"
hide_home="mount -t tmpfs -o ro none '$scratch/home'"
if unshare --mount sh -c "$hide_home" 2>/dev/null; then
    unshare --mount sh -c "$hide_home && exec slurmd -D" >"$scratch/slurmd.log" 2>&1 &
else
    slurmd -D >"$scratch/slurmd.log" 2>&1 &
fi
daemons+=($!)
for _ in $(seq 30); do [ "$(sinfo -h -o %T 2>/dev/null)" = idle ] && break || sleep 1; done
[ "$(sinfo -h -o %T)" = idle ] || { tail "$scratch"/*.log && exit 1; }

cd "$scratch"
PYTHONPATH=$root "$python" "$root/local/prepare_demo.py" --phrases 13 corpus
"$python" - <<'END'
from pathlib import Path

import numpy as np
import soundfile

rows = [line.split(maxsplit=1) for line in Path("corpus/train/text").read_text("utf-8").splitlines()]
Path("long").mkdir()
for number in range(5):  # Of two minutes each.
    keys, texts = zip(*rows[52 * number :][:52], strict=True)
    samples = np.concatenate([soundfile.read(f"corpus/wav/{key}.wav")[0] for key in keys])
    soundfile.write(f"long/{number}.wav", samples, 16000)
    Path(f"long/{number}.txt").write_text(" ".join(texts), "utf-8")
END
quickly=(training_effort=0.2 model_size=0.5)
settings=(source=long lexicon=corpus/lexicon.txt systems=mono shards=2 "${quickly[@]}")
on_slurm=(--profile slurm --slurm-no-account --slurm-status-command squeue)
on_slurm+=(--slurm-init-seconds-before-status-checks 1 --seconds-between-status-checks 1)
run=(env --default-signal=HUP -u XDG_CACHE_HOME "HOME=$scratch/home" "$root/run.sh")

fail() {
    tail -n 80 "$1"
    echo "SLURM test failed: $2"
    exit 1
}
wait_until() {
    for _ in $(seq 600); do "$@" && return || sleep 0.2; done
    return 1
}

# A job fails, and its cause is shown.
printf 'w a\nv\n' >bad.txt
if "${run[@]}" exp/lang --directory failing "${on_slurm[@]}" --retries 0 --config train=corpus/train lexicon=bad.txt \
    >failing.log 2>&1; then
    fail failing.log "a failed job passed for a success"
fi
grep -q "bad.txt:2: 'v' has no phones" failing.log || fail failing.log "the cause of a failure was not shown"

# The connection drops while a job is in the queue. The second start ends that job before it submits its own.
one_job=(exp/lang --directory dropped "${on_slurm[@]}" --config train=corpus/dev lexicon=corpus/lexicon.txt)
has_submitted() { compgen -G 'dropped/.snakemake/dwell-jobs/*.json' >/dev/null; }
scontrol update PartitionName=main State=DOWN
"${run[@]}" "${one_job[@]}" >first.log 2>&1 &
first=$!
wait_until has_submitted || fail first.log "no job was submitted"
abandoned=$(squeue -h -o %i)
kill -HUP $first
wait $first 2>/dev/null || true
timeout 300 "${run[@]}" "${one_job[@]}" >second.log 2>&1 &
second=$!
is_cancelled() { scontrol show job "$abandoned" | grep -q JobState=CANCELLED; }
wait_until is_cancelled || fail second.log "the first start's job was left in the queue"
scontrol update PartitionName=main State=UP
wait $second || fail second.log "the second start failed"

# The first job that computes features vanishes.
PYTHONPATH=$root "$python" -m dwell train long model --system mono --lexicon corpus/lexicon.txt --threads 1 \
    --config "${quickly[@]}" >local.log 2>&1 || fail local.log "dwell train failed"
(
    until job=$(squeue -h -o '%i %k' | awk '/compute_features/ { print $1; exit }') && [ -n "$job" ]; do sleep 0.2; done
    scancel "$job" && echo "$job" >cancelled
) &
daemons+=($!)
timeout 1200 "${run[@]}" exp/models/mono --verbose --directory cluster "${on_slurm[@]}" --config "${settings[@]}" \
    >cluster.log 2>&1 || fail cluster.log "the sharded run failed"

grep -q "'$(cat cancelled)' failed.*CANCELLED" cluster.log || fail cluster.log "the cancelled job was not noticed"
[ "$(wc -l <cluster/exp/data/train/text)" -gt 30 ] || fail cluster.log "the recordings were not cut"
cmp model/acoustic/acoustic.json cluster/exp/models/mono/acoustic.json
echo "SLURM: $(grep -c 'submitted with SLURM' cluster.log) jobs, one cancelled and retried; the model of dwell train."
