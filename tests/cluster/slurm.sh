#!/usr/bin/env bash
# Runs a one-node Slurm from the folder $1, on the loopback of the namespaces it is started in.
set -euo pipefail
cd "$1"
ip link set lo up
ip addr add 127.0.0.2/8 dev lo
hostname localhost

head -c 1024 /dev/urandom >munge.key
chmod 400 munge.key
cat >slurm.conf <<CONFIGURATION
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$PWD/munge.socket,cred_expire=5
StateSaveLocation=$PWD/state
SlurmdSpoolDir=$PWD/spool
SlurmctldPidFile=$PWD/slurmctld.pid
SlurmdPidFile=$PWD/slurmd.pid
SlurmctldLogFile=$PWD/slurmctld.log
SlurmdLogFile=$PWD/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0,sched_interval=1
SlurmdParameters=config_overrides
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
MaxArraySize=3
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=main Nodes=localhost Default=YES State=UP
CONFIGURATION
mkdir state spool
munged --force --key-file="$PWD/munge.key" --socket="$PWD/munge.socket" --pid-file="$PWD/munged.pid" \
  --log-file="$PWD/munged.log" --seed-file="$PWD/munged.seed"
export SLURM_CONF=$PWD/slurm.conf
slurmctld
slurmd
touch started
# As the first process of its namespace, this shell takes the daemons with it, and reaps orphans.
sleep 900 &
wait
