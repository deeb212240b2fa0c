"""The processes that a job can name."""

from typing import Annotated

from leapmc.inputs.catalogue import Catalogue
from leapmc.processes.members import MEMBERS
from leapmc.processes.process import Process

PROCESSES: Catalogue[Process] = Catalogue("process", Process, MEMBERS)
AnyProcess = Annotated[Process, PROCESSES]
