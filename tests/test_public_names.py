"""The names that users may rely on. Adding one is a promise, and removing one breaks it."""

from importlib import import_module

import pytest

PUBLIC = {
    "leapmc": """
        Draws Estimate InputError Job LeapmcError Outcome Pilot Result RunError Simulation __version__ batch compare
        open replay report run
    """,
    "leapmc.copulas": """
        Clayton Comonotone Copula Countermonotone Frank Gaussian Gumbel Independent Joe Joint StudentT
    """,
    "leapmc.distributions": """
        Ball Bernoulli Bessel Beta Binomial Box BridgeMaximum Cauchy Cdf Chain Chi2 Compound ConditionalNormal
        CountableMixture Density Dirichlet Discrete DiscreteUniform Distribution Empirical Erlang Exponential Gamma
        GeneralisedPareto Geometric Gumbel IncompleteGamma Joint Laplace Logistic Lognormal Lomax MarshallOlkin
        Maximum Metropolis Minimum Mixture Multinomial MultivariateNormal MultivariateT NegativeBinomial
        NoncentralChi2 Normal Pareto Piecewise Poisson Power RandomisedGamma Rayleigh Rejection Scipy Simplex Sphere
        StudentT Transformed Triangular Uniform Univariate Weibull
    """,
    "leapmc.inputs.expressions": "BoundControls Control Controls Formula Function",
    "leapmc.processes": """
        Brownian BrownianBridge CompoundPoisson ConstantElasticity CoxIngersollRoss FractionalBrownian GammaProcess
        GaussianProcess GeometricBrownian GeometricVarianceGamma Heston Markov Merton OrnsteinUhlenbeck PoissonProcess
        Process Sde SquaredBessel VarianceGamma
    """,
    "leapmc.streams": """
        BitGenerator Combined Lcg Mcg Mrg Mrg32k3a by_blocks by_interleaving capacity chi_square gap
        kolmogorov_smirnov runs serial serial_form spectral_score spectral_scores
    """,
    "leapmc_integrals": "IntegralJob",
    "leapmc_pricing": "PricingJob",
    "leapmc_risk": "RiskJob",
    "leapmc_sampling": "SampleJob",
}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_package_offers_exactly_these_names(name):
    package = import_module(name)
    assert sorted(package.__all__) == sorted(PUBLIC[name].split())
    assert all(hasattr(package, each) for each in package.__all__)
    assert not hasattr(package, "Missing")
