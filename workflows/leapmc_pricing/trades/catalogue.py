from leapmc.inputs.catalogue import Catalogue
from leapmc_pricing.trades.trade import Trade

_HOME = "leapmc_pricing.trades"
TRADES: Catalogue[Trade] = Catalogue(
    "trade",
    Trade,
    {
        "european": f"{_HOME}.european:European",
        "digital": f"{_HOME}.digital:Digital",
        "asian": f"{_HOME}.asian:Asian",
        "barrier": f"{_HOME}.barrier:Barrier",
        "double_barrier": f"{_HOME}.double_barrier:DoubleBarrier",
        "lookback": f"{_HOME}.lookback:Lookback",
        "basket": f"{_HOME}.basket:Basket",
        "best_of": f"{_HOME}.basket:BestOf",
        "worst_of": f"{_HOME}.basket:WorstOf",
        "bermudan": f"{_HOME}.bermudan:Bermudan",
        "american": f"{_HOME}.bermudan:American",
        "cliquet": f"{_HOME}.cliquet:Cliquet",
        "autocallable": f"{_HOME}.autocallable:Autocallable",
        "custom": f"{_HOME}.custom:Custom",
        "bond": f"{_HOME}.bond:Bond",
    },
)
