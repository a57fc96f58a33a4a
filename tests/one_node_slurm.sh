#!/usr/bin/env bash
# Runs a command beside a one-node SLURM on loopback, and stops that SLURM afterwards.
# Needs root on Debian or Ubuntu. Refuses to run where SLURM is already set up.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin
# The executor plugin drops SLURM_CONF inside jobs, so the file must be at its default place.
conf=/etc/slurm/slurm.conf

refuse() {
    echo "Not starting a test SLURM: $1" >&2
    exit 1
}
running() { grep -qsxE "$1" /proc/[0-9]*/comm; }

for existing in "$conf" /etc/slurm-llnl/slurm.conf /run/slurm/conf "${SLURM_CONF:-}"; do
    if [ -e "$existing" ] || [ -L "$existing" ]; then
        refuse "$existing exists, and is left as it is. Use a machine without SLURM."
    fi
done
if running 'slurmctld|slurmd'; then refuse "SLURM is running here. Use a machine without it."; fi
[ "$(id -u)" = 0 ] || refuse "it needs root. Use a container or virtual machine."

# The daemons listen at the host name's address, so that must be loopback.
if ! getent ahostsv4 "$(hostname)" | head -n 1 | grep -q '^127\.'; then
    unshare --uts true 2>/dev/null || refuse "the host name must resolve to 127.x.x.x."
    exec unshare --uts bash -c 'hostname localhost && exec bash "$@"' bash "$0" "$@"
fi

if ! hash slurmctld slurmd sbatch munged 2>/dev/null; then
    running munged && had_munge=yes || had_munge=no
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends \
        slurmctld slurmd slurm-client munge >/dev/null
    if [ $had_munge = no ] && running munged; then service munge stop; fi
fi

state=$(mktemp -d)
daemons=()
wrote_conf=no
stop() {
    if [ $wrote_conf = yes ]; then timeout 10 scancel --user root 2>/dev/null || true; fi
    if [ ${#daemons[@]} -gt 0 ]; then kill "${daemons[@]}" 2>/dev/null || true; fi
    wait
    if [ $wrote_conf = yes ]; then rm -f "$conf"; fi
    rm -rf "$state"
}
trap stop EXIT
trap 'exit 130' INT TERM

chmod 755 "$state"
mkdir -p "$state/controller" "$state/node" "$(dirname "$conf")"
(umask 077 && head -c 1024 /dev/urandom >"$state/munge.key")
set -o noclobber
cat >"$conf" <<CONF
ClusterName=lkctest
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=600
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=test Nodes=localhost Default=YES State=UP
CONF
wrote_conf=yes

munged --foreground --force --key-file "$state/munge.key" --socket "$state/munge.socket" \
    --pid-file "$state/munged.pid" --seed-file "$state/munge.seed" >"$state/munged.log" 2>&1 &
daemons+=($!)
for _ in $(seq 50); do [ -S "$state/munge.socket" ] || sleep 0.1; done
slurmctld -D >"$state/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D -N localhost >"$state/slurmd.log" 2>&1 &
daemons+=($!)

for _ in $(seq 30); do
    if [ "$(timeout 5 sinfo -h -o %T 2>/dev/null)" = idle ]; then
        "$@"
        exit
    fi
    sleep 1
done
tail -n 20 "$state"/*.log >&2
refuse "it did not come up within 30 seconds."
