"""The generators that a job can name."""

from typing import Annotated

from leapmc.inputs.catalogue import Catalogue
from leapmc.streams.generator import Generator

GENERATORS: Catalogue[Generator] = Catalogue(
    "generator",
    Generator,
    {
        "mcg128": "leapmc.streams.mcg128:Mcg128",
        "mrg32k3a": "leapmc.streams.combined:Mrg32k3a",
        "lecuyer1996": "leapmc.streams.combined:Lecuyer1996",
        "lecuyer1988": "leapmc.streams.combined:Lecuyer1988",
        "mcg40": "leapmc.streams.congruential:Mcg40",
        "minstd": "leapmc.streams.congruential:Minstd",
        "minstd48271": "leapmc.streams.congruential:Minstd48271",
        "minstd39373": "leapmc.streams.congruential:Minstd39373",
        "randu": "leapmc.streams.congruential:Randu",
        "lcg": "leapmc.streams.congruential:Lcg",
        "mcg": "leapmc.streams.congruential:Mcg",
        "mrg": "leapmc.streams.recursive:Mrg",
        "combined": "leapmc.streams.combined:Combined",
    },
)
AnyGenerator = Annotated[Generator, GENERATORS]
