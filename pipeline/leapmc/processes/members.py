"""Each kind and its class. This imports nothing, so that the package can list its classes without loading them."""

MEMBERS = {
    "brownian": "leapmc.processes.brownian:Brownian",
    "gbm": "leapmc.processes.brownian:GeometricBrownian",
    "brownian_bridge": "leapmc.processes.pinned:BrownianBridge",
    "gaussian": "leapmc.processes.gaussian:GaussianProcess",
    "fbm": "leapmc.processes.fractional:FractionalBrownian",
    "ou": "leapmc.processes.ornstein_uhlenbeck:OrnsteinUhlenbeck",
    "squared_bessel": "leapmc.processes.squared_bessel:SquaredBessel",
    "cir": "leapmc.processes.cir:CoxIngersollRoss",
    "cev": "leapmc.processes.cev:ConstantElasticity",
    "heston": "leapmc.processes.heston:Heston",
    "poisson": "leapmc.processes.poisson:PoissonProcess",
    "compound_poisson": "leapmc.processes.poisson:CompoundPoisson",
    "merton": "leapmc.processes.merton:Merton",
    "gamma": "leapmc.processes.gamma:GammaProcess",
    "variance_gamma": "leapmc.processes.variance_gamma:VarianceGamma",
    "geometric_variance_gamma": "leapmc.processes.variance_gamma:GeometricVarianceGamma",
    "sde": "leapmc.processes.sde:Sde",
    "markov": "leapmc.processes.markov:Markov",
}
