"""The recipes of cluster/, run on hosts that are network namespaces with no route to anywhere else.

They need root, and Debian's iproute2, socat, openssh-server, munge, slurmctld, slurmd and slurm-client.
"""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import tomllib
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import leapmc
from faults.rig import alive, descendants, kill, until
from support import COMMAND, write_job

pytestmark = pytest.mark.slow

RECIPES = Path(__file__).parents[2] / "cluster"
HOSTS = {"head": "192.0.2.1", "node1": "192.0.2.2", "node2": "192.0.2.3"}


def need(*commands):
    if os.geteuid() or not all(map(shutil.which, commands)):
        pytest.skip(f"needs root and {', '.join(commands)}")


def call(*arguments, **options):
    return subprocess.run(list(map(str, arguments)), check=True, capture_output=True, text=True, **options).stdout


def recipe(name):
    return tomllib.loads((RECIPES / name / "cluster.toml").read_text())


@pytest.fixture
def on():
    """`on(host)` is the prefix that runs a command there."""
    need("ip")
    spaces = {host: f"leapmc-{os.getpid()}-{host}" for host in HOSTS}

    def ip(host, line):
        call("ip", "-n", spaces[host], *line.split())

    try:
        for host, address in HOSTS.items():
            call("ip", "netns", "add", spaces[host])
            if host == "head":
                ip(host, "link add lan type bridge")
            else:
                ip("head", f"link add {host} master lan up type veth peer name lan netns {spaces[host]}")
            for line in (f"address add {address}/24 dev lan", "link set lan up", "link set lo up"):
                ip(host, line)
        yield lambda host: ["ip", "netns", "exec", spaces[host]]
    finally:
        for space in spaces.values():
            # SLURM's step daemons detach themselves.
            for pid in subprocess.run(["ip", "netns", "pids", space], capture_output=True).stdout.split():
                with suppress(ProcessLookupError):
                    os.kill(int(pid), signal.SIGKILL)
            subprocess.run(["ip", "netns", "delete", space], capture_output=True)


@pytest.fixture
def private():
    """A short path, as sockets need."""
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        yield Path(folder)


def finish(driver):
    out, errors = driver.communicate(timeout=280)
    assert driver.returncode == 0 and "Traceback" not in errors, errors
    return json.loads(out)


def at_head(on, processes, *arguments, **options):
    return processes.start(*on("head"), COMMAND, *arguments, output=subprocess.PIPE, **options)


def test_separate_hosts_over_tls_into_s3(on, bucket, private, processes, trial):
    need("socat", "openssl")
    # moto stays on this machine's loopback, and each host reaches it from its own through a socket file.
    processes.start("socat", f"UNIX-LISTEN:{private}/s3,fork", f"TCP:127.0.0.1:{bucket.port}")
    for host in HOSTS:
        processes.start(*on(host), "socat", f"TCP-LISTEN:{bucket.port},bind=127.0.0.1,fork", f"UNIX:{private}/s3")
    call(RECIPES / "tls/certificates.sh", keys := private / "certificates")
    processes.start(*on("head"), RECIPES / "tls/scheduler.sh", keys, HOSTS["head"])
    for host in ("node1", "node2"):
        processes.start(*on(host), RECIPES / "tls/workers.sh", keys, HOSTS[host], HOSTS["head"], 1)
    file = write_job(private, recipe("tls") | {"address": f"tls://{HOSTS['head']}:8786"})
    trial.gate.write_text("0.2")
    command = ["run", trial.job, "--out", "s3://risk/store", "--allow-code", "--json", "--cluster", file]
    assert finish(at_head(on, processes, *command))["estimates"] == trial.expected.to_json()["estimates"]
    stored = leapmc.open("s3://risk/store").to_zarr()["samples"][:]
    assert stored.tobytes() == trial.expected.to_zarr()["samples"][:].tobytes()
    assert not any(b"dummy" in data for data in bucket.objects().values())

    call(RECIPES / "tls/certificates.sh", keys := private / "other/certificates")
    command[-1] = shutil.copy(file, keys.parent)
    stranger = at_head(on, processes, *command, env={"LEAPMC_TIMEOUT": "5"})
    assert "certificate" in stranger.communicate(timeout=100)[1].lower() and stranger.returncode == 1


def test_ssh(on, private, processes, trial):
    need("sshd", "ssh")
    for name in ("host", "user"):
        call("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", private / name)
    (private / "known").write_text("* " + (private / "host.pub").read_text())
    os.makedirs("/run/sshd", exist_ok=True)
    settings = [f"AuthorizedKeysFile={private}/user.pub", "StrictModes=no", "PidFile=none", "PasswordAuthentication=no"]
    sshd = [shutil.which("sshd"), "-D", "-f", os.devnull, "-h", private / "host", *(f"-o{each}" for each in settings)]
    servers = [processes.start(*on(host), *sshd, f"-oListenAddress={HOSTS[host]}") for host in ("node1", "node2")]
    until(lambda: all(":0016 " in Path(f"/proc/{server.pid}/net/tcp").read_text() for server in servers))  # port 22
    keys = {"hosts": [HOSTS["node1"], HOSTS["node2"]], "host": HOSTS["head"], "python": sys.executable, "workers": 1}
    keys["ssh"] = ["ssh", "-F", "none", "-i", f"{private}/user", "-o", f"UserKnownHostsFile={private}/known"]
    keys["environment"] = {"PYTHONPATH": os.environ.get("PYTHONPATH", "")}
    command = [*trial.command, "--cluster", write_job(private, recipe("ssh") | keys)]

    def remote():
        return alive(process for server in servers for process in descendants(server))

    driver = at_head(on, processes, *command)
    trial.wait_until_held()
    family = remote()
    kill([driver])
    until(lambda: not alive(family), 20)

    driver, done = at_head(on, processes, *command), trial.done()
    until(lambda: len(remote()) >= len(family))
    kill(dead := driver.children()[:1])  # one host's connection drops
    until(lambda: len(set(alive(driver.children())) - set(dead)) == 2)
    trial.release()
    assert finish(driver)["chunks"]["reused"] >= done
    until(lambda: not remote(), 20)
    trial.assert_same_bits()


_SLURM = """
ClusterName=test
SlurmctldHost={name}({address})
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
MailProg=/bin/true
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
NodeName={name} NodeAddr={address} CPUs=4 RealMemory=8000
PartitionName=batch Nodes=ALL Default=YES State=UP
"""


def test_slurm(on, private, processes, trial):
    need("munged", "slurmctld", "slurmd", "sbatch")
    (private / "munge.key").write_bytes(os.urandom(128))
    (private / "munge.key").chmod(0o600)
    name = socket.gethostname().partition(".")[0]
    (private / "slurm.conf").write_text(_SLURM.format(name=name, address=HOSTS["head"], folder=private))
    (private / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1")  # which needs no cgroups until a plugin uses them
    (private / "spool").mkdir()
    env = {"SLURM_CONF": str(private / "slurm.conf")}
    files = (f"--{each}-file={private}/munge.{each}" for each in ("key", "pid", "seed", "log"))
    processes.start("munged", "--foreground", f"--socket={private}/munge.socket", *files)
    until((private / "munge.socket").exists)
    for daemon in ("slurmctld", "slurmd"):
        processes.start(*on("head"), daemon, "-D", env=env)

    def slurm(*arguments):
        return call(*on("head"), *arguments, env=os.environ | env).split()

    def jobs():
        return slurm("squeue", "--noheader", "--format=%i", "--states=pending,running")

    until(lambda: slurm("sinfo", "--noheader", "--format=%t") == ["idle"], 60)
    keys = recipe("slurm") | {"host": HOSTS["head"], "jobs": 1, "timeout": 120}
    keys["options"] |= {"cores": 2, "memory": "2GB", "shared_temp_directory": str(private)}
    wrong = write_job(private, keys | {"options": keys["options"] | {"queue": "absent"}})
    refused = at_head(on, processes, *trial.command, "--cluster", wrong, env=env, cwd=private)
    assert "invalid partition" in (errors := refused.communicate(timeout=100)[1]) and errors.count("\n") == 1, errors

    driver = at_head(on, processes, *trial.command, "--cluster", write_job(private, keys), env=env, cwd=private)
    trial.wait_until_held()
    (first,) = jobs()
    slurm("scancel", first)  # as pre-emption would
    until(lambda: jobs() not in ([], [first]), 60)
    trial.release()
    finish(driver)
    assert jobs() == []
    until(lambda: not slurm("squeue", "--noheader"), 100)
    trial.assert_same_bits()


def test_a_standing_local_cluster_and_the_cron_line(processes, tmp_path):
    cluster = processes.start(RECIPES / "local/start.sh", tmp_path / "scheduler.json", 1)
    (tmp_path / "cluster.toml").write_text('kind = "scheduler"\nfile = "scheduler.json"')
    (tmp_path / "nightly.toml").write_text('jobs = ["example:normal"]\nset.samples = 1e4')
    line = (RECIPES / "cron/crontab").read_text().splitlines()[-1].split(maxsplit=5)[-1]
    night = processes.start("sh", "-c", line.replace("/srv/risk", str(tmp_path)), output=subprocess.PIPE)
    out, errors = night.communicate(timeout=280)
    assert (night.returncode, errors) == (0, "") and "1 of 1 jobs done" in out
    family = descendants(cluster)
    assert {c.laddr.ip for each in family for c in each.net_connections() if c.status == psutil.CONN_LISTEN} == {
        "127.0.0.1"
    }
    cluster.terminate()
    until(lambda: not alive(family), 60)
