"""Cluster files. Like a shell script, one can run commands, so only the command line or Python can name it."""

import os
import re
import socket
import sys
from abc import abstractmethod
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from leapmc.errors import InputError
from leapmc.execution.clusters import MOST_WORKERS, launched
from leapmc.execution.clusters.cluster import Cluster
from leapmc.execution.clusters.joined import Joined
from leapmc.execution.clusters.managed import JobQueue, Managed
from leapmc.execution.clusters.tls import TemporaryTls, Tls, beside_file
from leapmc.inputs.catalogue import Catalogue
from leapmc.inputs.job_file import read_job_file
from leapmc.inputs.numbers import Count, Positive, Whole
from leapmc.inputs.origin import reading
from leapmc.inputs.spec import Spec
from leapmc.store import patience

_QUEUES = {"slurm": "SLURM", "pbs": "PBS", "sge": "SGE", "lsf": "LSF", "htcondor": "HTCondor", "oar": "OAR"}
_NO_DASHBOARD = ("--no-dashboard", "--dashboard-address", f"{launched.LOOPBACK}:0")
_QUEUE_SECONDS = 3600.0
_CLASS_SECONDS = 600.0

Workers = Annotated[Count, Field(le=MOST_WORKERS)]


class Description(Spec):
    kind: str
    timeout: Positive | None = Field(None, description="Seconds to wait for the scheduler, and for any worker.")

    @abstractmethod
    def cluster(self) -> Cluster: ...


class Local(Description):
    workers: Workers | None = None

    def cluster(self) -> Cluster:
        return launched.Local(self.workers, self.timeout)


class Scheduler(Description):
    address: str | None = None
    file: Annotated[str, AfterValidator(beside_file)] | None = None
    tls: Tls | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.address is None) == (self.file is None):
            raise InputError("give either the scheduler's address or its file")
        return self

    def cluster(self) -> Cluster:
        return Joined(self.address, self.file, self.tls, self.timeout)


class _Listening(Description):
    """The scheduler is in the driver, and other hosts must reach it, so it is encrypted unless the file says not."""

    host: str | None = Field(None, description="The name or address by which workers reach the driver.")
    port: Annotated[Whole, Field(le=65535)] = 0
    tls: Tls | bool = True

    def _certificates(self) -> Any:
        return TemporaryTls() if self.tls is True else self.tls or None


def _host_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w.@:/%\[\]-]*", name):
        raise InputError(f"must be a host as ssh takes it, such as node1 or risk@node1, not '{name[:80]}'")
    return name


class Ssh(_Listening):
    hosts: Annotated[list[Annotated[str, AfterValidator(_host_name)]], Field(min_length=1, max_length=1000)]
    workers: Workers | None = Field(None, description="On each host; by default its cores.")
    python: str = Field(sys.executable, description="On the hosts.")
    ssh: Annotated[list[str], Field(min_length=1)] = Field(["ssh"], description="The command, with its options.")
    environment: dict[str, str] = {}

    def cluster(self) -> Cluster:
        python = ["env", *(f"{name}={value}" for name, value in self.environment.items()), self.python]
        listening = {"host": self.host or socket.gethostname(), "port": self.port, "tls": self._certificates()}
        return launched.Ssh(self.hosts, self.ssh, python, workers=self.workers, timeout=self.timeout, **listening)


class Queue(_Listening):
    jobs: Annotated[Count, Field(le=100_000)] = 1
    options: dict[str, Any] = Field({}, description="For dask-jobqueue's class.")

    def cluster(self) -> Cluster:
        try:
            make = getattr(import_module("dask_jobqueue"), f"{_QUEUES[self.kind]}Cluster")
        except ImportError:
            raise InputError("this needs dask-jobqueue: install leapmc with the extra `cluster`", "kind") from None
        given = self.options.get("scheduler_options", {})
        scheduler: dict[str, Any] = {"port": self.port}
        if self.host or "interface" not in {*self.options, *given}:
            scheduler["host"] = self.host or socket.gethostname()
        # One thread a process, since much of a chunk's Python cannot run beside another's.
        options = {"processes": self.options.get("cores"), "shared_temp_directory": str(Path.home())}
        # Given its default, "tls://", a worker would not pick the interface that leads to the scheduler.
        options |= {"protocol": "tls"} if self.tls else {}
        options |= self.options | {"scheduler_options": scheduler | given}
        options["worker_extra_args"] = [*_NO_DASHBOARD, *self.options.get("worker_extra_args", [])]
        timeout = self.timeout or patience.timeout(_QUEUE_SECONDS)
        return JobQueue(make, options, self.jobs, self._certificates(), timeout)


class Class(Description):
    name: str = Field(alias="class", description="Such as dask_kubernetes.operator.KubeCluster.")
    workers: Count | None = Field(None, description="What to scale to, if the options do not say.")
    options: dict[str, Any] = {}
    tls: Tls | None = None

    def _class(self) -> Callable[..., Any]:
        from distributed.deploy import Cluster as DaskCluster

        module, _, name = self.name.replace(":", ".").rpartition(".")
        try:
            found: Callable[..., Any] = getattr(import_module(module or "distributed"), name)
        except (ImportError, AttributeError, TypeError) as error:
            raise InputError(f"cannot import '{self.name}': {error}", "class") from None
        subclass = isinstance(found, type) and issubclass(found, DaskCluster)
        if not (subclass or (callable(found) and name.endswith("Cluster"))):
            raise InputError(f"'{self.name}' is not a Dask cluster class", "class")
        return found

    def cluster(self) -> Cluster:
        timeout = self.timeout or patience.timeout(_CLASS_SECONDS)
        return Managed(self._class(), self.options, self.workers, self.tls, timeout)


_KINDS: Catalogue[Description] = Catalogue(
    "cluster",
    Description,
    {"local": Local, "scheduler": Scheduler, "ssh": Ssh, **dict.fromkeys(_QUEUES, Queue), "class": Class},
)


def read_cluster(path: str | os.PathLike[str]) -> Cluster:
    file = Path(path).expanduser()
    keys = read_job_file(file)
    try:
        with reading(folder=file.absolute().parent):
            return _KINDS.parse({"kind": "class"} | keys if "class" in keys else keys).cluster()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
