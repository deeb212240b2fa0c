"""The processes that a job can name."""

from typing import Annotated

from leapmc.inputs.catalogue import Catalogue
from leapmc.processes.process import Process

MEMBERS = {
    "brownian": "brownian:Brownian",
    "gbm": "brownian:GeometricBrownian",
    "brownian_bridge": "pinned:BrownianBridge",
    "gaussian": "gaussian:GaussianProcess",
    "fbm": "fractional:FractionalBrownian",
    "ou": "ornstein_uhlenbeck:OrnsteinUhlenbeck",
    "squared_bessel": "squared_bessel:SquaredBessel",
    "cir": "cir:CoxIngersollRoss",
    "cev": "cev:ConstantElasticity",
    "heston": "heston:Heston",
    "poisson": "poisson:PoissonProcess",
    "compound_poisson": "poisson:CompoundPoisson",
    "merton": "merton:Merton",
    "gamma": "gamma:GammaProcess",
    "variance_gamma": "variance_gamma:VarianceGamma",
    "geometric_variance_gamma": "variance_gamma:GeometricVarianceGamma",
    "sde": "sde:Sde",
    "markov": "markov:Markov",
}
PROCESSES: Catalogue[Process] = Catalogue(
    "process", Process, {kind: f"leapmc.processes.{place}" for kind, place in MEMBERS.items()}
)
AnyProcess = Annotated[Process, PROCESSES]
