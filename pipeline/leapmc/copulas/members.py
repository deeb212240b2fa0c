"""Each kind and its class. This imports nothing, so that the package can list its classes without loading them."""

MEMBERS = {
    "independent": "leapmc.copulas.fundamental:Independent",
    "comonotone": "leapmc.copulas.fundamental:Comonotone",
    "countermonotone": "leapmc.copulas.fundamental:Countermonotone",
    "gaussian": "leapmc.copulas.gaussian:Gaussian",
    "t": "leapmc.copulas.student:StudentT",
    "clayton": "leapmc.copulas.clayton:Clayton",
    "gumbel": "leapmc.copulas.gumbel:Gumbel",
    "frank": "leapmc.copulas.frank:Frank",
    "joe": "leapmc.copulas.joe:Joe",
}
