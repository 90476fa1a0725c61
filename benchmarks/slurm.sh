#!/usr/bin/env bash
# Runs a command beside a private one-node SLURM that listens on 127.0.0.1, and then stops that.
# It needs Debian's slurm-wlm and munge, and a host name that resolves to the loopback interface.
set -euo pipefail
host=$(hostname -s)
if [[ $(getent ahostsv4 "$host") != 127.* ]]; then
  echo "$host does not resolve to the loopback interface, so SLURM would listen beyond it" >&2
  exit 2
fi
home=$(mktemp -d)
chmod 755 "$home"
daemons=()
stop() {
  scancel --me 2>/dev/null && sleep 2 || true
  kill "${daemons[@]}" 2>/dev/null || true
  wait
  rm -rf "$home"
}
export SLURM_CONF=$home/slurm.conf
trap stop EXIT

cat >"$SLURM_CONF" <<EOF
ClusterName=loopback
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=26817
SlurmdPort=26818
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthInfo=socket=$home/munge.socket
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=$host NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=all Nodes=ALL Default=YES State=UP
EOF

mungekey --create --keyfile "$home/munge.key"
munged --foreground --force --key-file "$home/munge.key" --socket "$home/munge.socket" \
  --pid-file "$home/munge.pid" --seed-file "$home/munge.seed" 2>"$home/munge.log" &
daemons+=($!)
sleep 1
for daemon in slurmctld slurmd; do
  $daemon -D >"$home/$daemon.log" 2>&1 &
  daemons+=($!)
done
for _ in $(seq 30); do
  if [[ $(sinfo --noheader --format %t 2>/dev/null) == idle ]]; then
    "$@"
    exit
  fi
  sleep 1
done
tail "$home"/*.log >&2
echo "SLURM did not start" >&2
exit 1
