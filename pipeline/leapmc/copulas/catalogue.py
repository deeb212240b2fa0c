"""The copulas that a job can name."""

from typing import Annotated

from leapmc.copulas.copula import Copula
from leapmc.inputs.catalogue import Catalogue

COPULAS: Catalogue[Copula] = Catalogue(
    "copula",
    Copula,
    {
        "independent": "leapmc.copulas.fundamental:Independent",
        "comonotone": "leapmc.copulas.fundamental:Comonotone",
        "countermonotone": "leapmc.copulas.fundamental:Countermonotone",
        "gaussian": "leapmc.copulas.gaussian:Gaussian",
        "t": "leapmc.copulas.student:StudentT",
        "clayton": "leapmc.copulas.clayton:Clayton",
        "gumbel": "leapmc.copulas.gumbel:Gumbel",
        "frank": "leapmc.copulas.frank:Frank",
        "joe": "leapmc.copulas.joe:Joe",
    },
)
AnyCopula = Annotated[Copula, COPULAS]
