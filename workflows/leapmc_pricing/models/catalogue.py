from leapmc.inputs.catalogue import Catalogue
from leapmc_pricing.models.model import Model

_HOME = "leapmc_pricing.models"
MODELS: Catalogue[Model] = Catalogue(
    "model",
    Model,
    {
        "gbm": f"{_HOME}.gbm:Gbm",
        "heston": f"{_HOME}.heston:Heston",
        "merton": f"{_HOME}.merton:Merton",
        "variance_gamma": f"{_HOME}.variance_gamma:VarianceGamma",
        "cev": f"{_HOME}.cev:Cev",
        "local_volatility": f"{_HOME}.local_volatility:LocalVolatility",
        "vasicek": f"{_HOME}.vasicek:Vasicek",
        "cir": f"{_HOME}.cir:Cir",
    },
)
