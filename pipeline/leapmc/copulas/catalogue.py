"""The copulas that a job can name."""

from typing import Annotated

from leapmc.copulas.copula import Copula
from leapmc.copulas.members import MEMBERS
from leapmc.inputs.catalogue import Catalogue

COPULAS: Catalogue[Copula] = Catalogue("copula", Copula, MEMBERS)
AnyCopula = Annotated[Copula, COPULAS]
