"""The generators that a job can name."""

from typing import Annotated

from leapmc.inputs.catalogue import Catalogue
from leapmc.streams.generator import Generator

GENERATORS: Catalogue[Generator] = Catalogue(
    "generator",
    Generator,
    {"mcg128": "leapmc.streams.mcg128:Mcg128"},
)
AnyGenerator = Annotated[Generator, GENERATORS]
