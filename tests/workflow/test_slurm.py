"""The small config through a real one-node Slurm. Opt-in, as it needs root and writes to /etc/slurm."""

import ipaddress
import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

pytestmark = pytest.mark.cluster

# SLURM_CONF does not reach the srun inside a job, so the file must be where Slurm looks by default.
SLURM_CONF = Path("/etc/slurm/slurm.conf")
SETTINGS = """\
ClusterName=chirptrack
SlurmctldHost={host}(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthInfo=socket={folder}/munge.socket
SlurmUser=root
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
MpiDefault=none
MinJobAge=86400
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=test Nodes=ALL Default=YES State=UP
"""


def is_loopback(address):
    return ipaddress.ip_address(address).is_loopback


def ask(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


def wait_until(condition, what):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.2)


def refusal(host):
    if missing := [name for name in ("munged", "slurmctld", "slurmd", "sbatch") if not shutil.which(name)]:
        return f"{missing[0]} is not installed: apt-get install slurm-wlm munge"
    if SLURM_CONF.exists() or "SLURM_CONF" in os.environ or Path("/run/slurm/conf").exists():
        return "this machine already has a Slurm configuration"
    if os.geteuid() != 0:
        return f"only root can write {SLURM_CONF}"
    if not all(is_loopback(entry[4][0]) for entry in socket.getaddrinfo(host, None)):
        return f"Slurm listens on the address of {host}, which is not a loopback address"
    return None


@pytest.fixture
def slurm():
    host = socket.gethostname().split(".")[0]
    if reason := refusal(host):
        pytest.fail(f"refusing to start Slurm: {reason}", pytrace=False)
    with ExitStack() as cleanup:

        def start(*command):
            daemon = cleanup.enter_context(subprocess.Popen(command, stdout=log, stderr=log))
            cleanup.callback(daemon.terminate)
            return psutil.Process(daemon.pid)

        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        folder.chmod(0o755)
        log = cleanup.enter_context((folder / "daemons.log").open("w"))
        (folder / "key").touch(mode=0o600)
        (folder / "key").write_bytes(os.urandom(128))
        with SLURM_CONF.open("x") as file:
            cleanup.callback(SLURM_CONF.unlink)
            file.write(SETTINGS.format(host=host, folder=folder))
        files = {"key-file": "key", "socket": "munge.socket", "pid-file": "munge.pid", "seed-file": "seed"}
        start("munged", "--foreground", *(f"--{option}={folder / name}" for option, name in files.items()))
        wait_until((folder / "munge.socket").exists, "munge")
        daemons = [start("slurmctld", "-D"), start("slurmd", "-D")]
        wait_until(lambda: ask("sinfo", "--noheader", "--format=%T") == "idle", "the node")
        addresses = [link.laddr.ip for daemon in daemons for link in daemon.net_connections()]
        assert addresses and all(map(is_loopback, addresses))
        yield
        ask("scancel", "--partition=test")
        wait_until(lambda: not ask("squeue", "--noheader"), "the queue to empty")


def test_slurm_gives_the_tables_of_a_local_run(slurm, finished, checkout, tables):
    shutil.copytree(finished.library, checkout.library, dirs_exist_ok=True)  # with its compiled kernels
    shutil.copy(finished.curve, checkout.folder)
    checkout.config = {**finished.config, "shard_seconds": 3}
    checkout.run(
        "--profile=workflow/profiles/slurm",
        "--slurm-no-account",
        "--slurm-status-command=squeue",
        "--slurm-init-seconds-before-status-checks=5",
        "--seconds-between-status-checks=5",
    )
    jobs = [
        line.split() for line in ask("squeue", "--noheader", "--states=all", "--format=%T %m %l").splitlines()
    ]
    on_cluster, local = tables(checkout.results), tables(finished.results)
    print(f"\nSlurm ran {len(jobs)} jobs; comparing {len(local)} tables with a local run")
    assert {state for state, _, _ in jobs} == {"COMPLETED"}
    assert len(jobs) >= 2 + len(list(checkout.results.rglob("*.jsonl")))  # a bank, the timings and each shard
    assert len({memory for _, memory, _ in jobs}) > 1
    assert "UNLIMITED" not in {limit for _, _, limit in jobs}
    assert on_cluster == local
