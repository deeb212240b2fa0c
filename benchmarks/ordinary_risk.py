"""Fifty ordinary risk jobs, as actuaries and credit and market risk teams would write them. All data is synthetic.

They keep the default number of samples. The coverage study counts how many of them draw a warning.
"""

from typing import Any

import numpy as np

Keys = dict[str, Any]

# The one-year probability of default of each grade, and its share of a corporate book.
GRADES = {
    "AAA": (0.0001, 0.02),
    "AA": (0.0003, 0.06),
    "A": (0.0007, 0.17),
    "BBB": (0.0022, 0.32),
    "BB": (0.009, 0.26),
    "B": (0.038, 0.14),
    "CCC": (0.2, 0.03),
}
SECTORS = ["energy", "retail", "property", "industry", "banks", "technology"]
TEN_DAYS = 10 / 250


def job(**keys: Any) -> Keys:
    return {"workflow": "risk", **keys}


def lognormal(mu: float, sigma: float) -> Keys:
    return {"kind": "lognormal", "mu": mu, "sigma": sigma}


def gamma(shape: float, scale: float) -> Keys:
    return {"kind": "gamma", "shape": shape, "scale": scale}


def poisson_sum(mean: float, severity: Keys) -> Keys:
    return {"kind": "compound", "frequency": {"kind": "poisson", "mean": mean}, "severity": severity}


def gaussian(correlation: Any) -> Keys:
    return {"kind": "gaussian", "correlation": correlation}


def student(df: float, correlation: Any = None) -> Keys:
    return {"kind": "t", "df": df} | ({} if correlation is None else {"correlation": correlation})


def named(**risks: Keys) -> list[Keys]:
    return [{"id": name, **keys} for name, keys in risks.items()]


def lines_of_business(count: int, seed: int) -> list[Keys]:
    """Lognormal lines with coefficients of variation from 10% to 60%, in three segments."""
    random = np.random.default_rng(seed)
    return [
        {
            "id": f"line{k}",
            "segment": ["personal", "commercial", "specialty"][k % 3],
            **lognormal(round(random.normal(3, 0.7), 2), round(random.uniform(0.1, 0.55), 2)),
        }
        for k in range(count)
    ]


def insurance_jobs() -> dict[str, Keys]:
    three_lines = named(motor=lognormal(4, 0.15), property=gamma(6, 5), liability=lognormal(3, 0.5))
    modules = named(
        market={"kind": "normal", "mean": 0, "std": 40},
        default=lognormal(1.5, 0.8),
        life={"kind": "normal", "mean": 0, "std": 15},
        non_life=lognormal(4.2, 0.25),
    )
    module_correlation = [[1, 0.25, 0.25, 0.25], [0.25, 1, 0.25, 0.5], [0.25, 0.25, 1, 0], [0.25, 0.5, 0, 1]]
    claims = named(
        attritional=gamma(100, 0.6),
        fire=poisson_sum(25, lognormal(0, 1)) | {"deductible": 0.25, "limit": 20},
        storm=poisson_sum(0.8, {"kind": "pareto", "alpha": 1.8, "minimum": 3}) | {"limit": 100},
    )
    cells = named(
        fraud=poisson_sum(40, lognormal(9, 1.2)),
        process=poisson_sum(120, lognormal(8, 1)),
        clients=poisson_sum(6, lognormal(10.5, 1.3)),
    )
    history = np.round(np.random.default_rng(1).lognormal(8, 1.1, 400), 2).tolist()
    health = {
        "kind": "compound",
        "frequency": {"kind": "negative_binomial", "n": 20, "mean": 150},
        "severity": gamma(0.8, 2500),
    }
    sums_assured = {"kind": "discrete", "values": [50e3, 100e3, 250e3, 1e6], "probabilities": [0.5, 0.3, 0.17, 0.03]}
    deaths = {"kind": "compound", "frequency": {"kind": "binomial", "n": 5000, "p": 0.003}, "severity": sums_assured}
    small_and_large = {"kind": "mixture", "components": [gamma(2, 1), lognormal(2.5, 0.7)], "weights": [0.95, 0.05]}
    events = {
        "kind": "discrete",
        "values": [5, 12, 30, 75, 160, 400],
        "probabilities": [0.5, 0.25, 0.14, 0.07, 0.03, 0.01],
    }
    tasks = [
        {"id": f"task{k}", "kind": "triangular", "low": 8 + k, "mode": 10 + k, "high": 18 + 2 * k} for k in range(12)
    ]
    tower = [{"id": "first", "attachment": 130, "limit": 30}, {"id": "second", "attachment": 160, "limit": 60}]
    stresses = {"tighter": {"correlation": 0.5}, "inflation": {"risks": [{"id": "motor", "mu": 4.05}]}}
    return {
        "three lines, gaussian": job(risks=three_lines, copula=gaussian(0.25), levels=[0.995]),
        "three lines, gumbel, auto": job(risks=three_lines, copula={"kind": "gumbel", "tau": 0.3}, method="auto"),
        "three lines, scenarios": job(risks=three_lines, copula=gaussian(0.25), levels=[0.995], scenarios=stresses),
        "three lines, comonotone": job(risks=three_lines, copula={"kind": "comonotone"}, levels=[0.9, 0.99]),
        "capital modules, t": job(risks=modules, copula=student(5, module_correlation), levels=[0.995]),
        "capital modules, auto": job(risks=modules, copula=gaussian(module_correlation), levels=[0.995], method="auto"),
        "twelve lines, clayton": job(
            risks=lines_of_business(12, 2), copula={"kind": "clayton", "tau": 0.25, "survival": True}, levels=[0.995]
        ),
        "thirty lines, frank, auto": job(
            risks=lines_of_business(30, 3), copula={"kind": "frank", "tau": 0.2}, method="auto"
        ),
        "eight lines, joe": job(
            risks=lines_of_business(8, 4), copula={"kind": "joe", "theta": 1.3}, return_periods=[10, 100, 200]
        ),
        "claims with terms": job(risks=claims, levels=[0.99, 0.995], thresholds=[150]),
        "claims with a tower": job(risks=claims, layers=tower, copula=gaussian(0.3), levels=[0.995]),
        "quota share and stop loss": job(
            risks=three_lines,
            copula=student(6, 0.3),
            layers=[{"id": "quota", "share": 0.3}, {"id": "stop", "attachment": 150, "limit": 50, "share": 0.7}],
        ),
        "operational risk": job(risks=cells, levels=[0.999]),
        "operational risk, t, auto": job(risks=cells, copula=student(4, 0.2), levels=[0.999], method="auto"),
        "claims from history": job(
            risks=named(own_damage=poisson_sum(30, {"kind": "empirical", "data": history}), injury=lognormal(12, 0.4)),
            copula=gaussian(0.4),
            levels=[0.995],
        ),
        "health with a specific limit": job(
            risks=named(medical=health | {"deductible": 500, "limit": 15_000}), thresholds=[350_000, 400_000]
        ),
        "group life": job(risks=named(deaths=deaths), levels=[0.95, 0.995], thresholds=[5e6]),
        "small and large claims, auto": job(
            risks=named(casualty=poisson_sum(20, small_and_large), expenses=gamma(50, 0.4)), method="auto"
        ),
        "catastrophe events": job(
            risks=named(wind=poisson_sum(1.2, events), quake=poisson_sum(0.15, events)),
            layers=[{"id": "cover", "attachment": 100, "limit": 300, "share": 0.95}],
            return_periods=[10, 50, 100, 250],
        ),
        "project costs": job(risks=tasks, copula=gaussian(0.3), levels=[0.5, 0.8, 0.9], thresholds=[240]),
        "a loss and its hedge": job(
            risks=named(drought={"kind": "weibull", "shape": 1.5, "scale": 10}, flood=gamma(2, 4)),
            copula={"kind": "countermonotone"},
        ),
        "pareto large losses": job(
            risks=named(attritional=gamma(80, 1), large={"kind": "generalised_pareto", "shape": 0.2, "scale": 8}),
            copula={"kind": "gumbel", "theta": 1.2},
            levels=[0.995],
        ),
    }


def corporate_loans(count: int, seed: int, sectors: bool = False, **keys: Any) -> list[Keys]:
    """Graded loans of lognormal size, on one factor, or on that and a factor for each sector."""
    random = np.random.default_rng(seed)
    pds, shares = zip(*GRADES.values(), strict=True)
    loans = []
    for k in range(count):
        sector = SECTORS[k % len(SECTORS)]
        loadings = {"loading_economy": 0.35, f"loading_{sector}": 0.3} if sectors else {"loading": 0.45}
        loans.append(
            {
                "id": f"loan{k}",
                "segment": sector,
                "exposure": round(random.lognormal(15, 0.9), -3),
                "pd": float(random.choice(pds, p=shares)),
                "lgd": float(random.choice([0.25, 0.45, 0.6])),
                **loadings,
                **keys,
            }
        )
    return loans


def equal_loans(count: int, **keys: Any) -> list[Keys]:
    return [{"id": f"loan{k}", **keys} for k in range(count)]


def credit_jobs() -> dict[str, Keys]:
    pool = equal_loans(125, exposure=0.8, pd=0.02, lgd=0.6, loading=0.55)
    mortgages = equal_loans(2000, exposure=180_000, pd=0.008, lgd=0.15, loading=0.387)
    regions = [
        {"id": f"firm{k}", "exposure": 1 + k % 7, "pd": 0.004 * (1 + k % 5), "lgd": 0.4, f"loading_{region}": 0.5}
        for k, region in enumerate(["north", "south", "east"] * 50)
    ]
    downturn = {"downturn": {"pd_multiplier": 2}, "contagion": {"loading_multiplier": 1.2}}
    return {
        "25 bonds": job(obligors=corporate_loans(25, 5)),
        "60 loans, random recoveries": job(obligors=corporate_loans(60, 6, lgd_std=0.2), levels=[0.99, 0.999]),
        "100 loans, auto": job(obligors=corporate_loans(100, 7), levels=[0.999], method="auto"),
        "index pool": job(obligors=pool, thresholds=[3, 7, 10, 15], levels=[0.95, 0.99]),
        "index pool, t, auto": job(obligors=pool, copula=student(6), thresholds=[15, 30], method="auto"),
        "three correlated regions": job(obligors=regions, copula=gaussian(0.6), levels=[0.999]),
        "200 loans, scenarios": job(obligors=corporate_loans(200, 8), levels=[0.999], scenarios=downturn),
        "300 loans by sector, t": job(obligors=corporate_loans(300, 9, True), copula=student(8), levels=[0.999]),
        "500 loans by sector, auto": job(obligors=corporate_loans(500, 10, True), levels=[0.9997], method="auto"),
        "1,000 loans": job(obligors=corporate_loans(1000, 11), levels=[0.99, 0.999]),
        "1,000 loans, random recoveries": job(obligors=corporate_loans(1000, 12, True, lgd_std=0.25), levels=[0.999]),
        "2,000 mortgages": job(obligors=mortgages, levels=[0.999], contributions=False),
        "3,000 loans by segment": job(obligors=corporate_loans(3000, 13, True), contributions="segment"),
        "independent trade debtors": job(obligors=equal_loans(80, exposure=12_500.5, pd=0.03, lgd=0.7)),
    }


def shares(count: int, seed: int, fat_tails: bool = False) -> list[Keys]:
    """Lognormal prices, or daily returns from Student's t."""
    random = np.random.default_rng(seed)
    factors = []
    for k in range(count):
        volatility = round(random.uniform(0.15, 0.45), 2)
        factor: Keys = {"id": f"share{k}", "spot": round(random.uniform(20, 300), 2)}
        if fat_tails:
            factor["returns"] = {"kind": "student_t", "df": 5, "scale": round(volatility / 20, 4)}
        else:
            factor["volatility"] = volatility
        factors.append(factor)
    return factors


def holdings(factors: list[Keys], short_every: int = 0) -> list[Keys]:
    positions = []
    for k, factor in enumerate(factors, 1):
        sign = -1 if short_every and k % short_every == 0 else 1
        positions.append({"id": f"holding{k}", "factor": factor["id"], "value": sign * 250_000 * (1 + k % 4)})
    return positions


def option(factor: Keys, kind: str, moneyness: float, maturity: float, quantity: float) -> Keys:
    return {
        "id": f"{factor['id']} {kind} {moneyness:g}",
        "factor": factor["id"],
        "kind": "european",
        "option": kind,
        "strike": round(moneyness * factor["spot"]),
        "maturity": maturity,
        "quantity": quantity,
    }


def market_jobs() -> dict[str, Keys]:
    one, five, twenty, hundred = shares(1, 14), shares(5, 15), shares(20, 16), shares(100, 17)
    fat = shares(6, 18, fat_tails=True)
    puts = [option(factor, "put", 0.95, 0.5, 3000) for factor in five]
    strangles = [option(factor, kind, k, 0.25, -1000) for factor in five for kind, k in (("put", 0.9), ("call", 1.1))]
    covered_call = [{"id": "stock", "factor": "share0", "quantity": 1000}, option(one[0], "call", 1.05, 0.25, -1000)]
    desks = [position | {"segment": f"desk{k % 4}"} for k, position in enumerate(holdings(hundred, 5))]
    daily = np.round(np.random.default_rng(19).standard_t(4, (3, 500)) * 0.004, 5)
    currencies = [
        {"id": name, "spot": spot, "returns": {"kind": "empirical", "data": returns.tolist()}}
        for name, spot, returns in zip(["EUR", "GBP", "CHF"], [1.08, 1.27, 1.12], daily, strict=True)
    ]
    assets = named(
        equity={"spot": 100, "volatility": 0.17, "drift": 0.07},
        bonds={"spot": 100, "volatility": 0.05, "drift": 0.03},
        property={"spot": 100, "volatility": 0.12, "drift": 0.05},
    )
    asset_correlation = [[1, -0.1, 0.5], [-0.1, 1, 0.1], [0.5, 0.1, 1]]
    crisis = {"crisis": {"correlation": 0.8}, "one_name": {"factors": [{"id": "share0", "volatility": 0.7}]}}

    def book(factors: list[Keys], positions: list[Keys], horizon: float = TEN_DAYS, **keys: Any) -> Keys:
        return job(factors=factors, positions=positions, horizon=horizon, **keys)

    return {
        "one share": book(one, holdings(one), 1 / 250, levels=[0.95, 0.99]),
        "five shares": book(five, holdings(five), copula=gaussian(0.4), levels=[0.975, 0.99]),
        "five shares, scenarios": book(five, holdings(five), copula=gaussian(0.4), scenarios=crisis),
        "long and short, auto": book(twenty, holdings(twenty, 2), copula=student(6, 0.35), method="auto"),
        "a hundred shares by desk": book(hundred, desks, copula=gaussian(0.3), levels=[0.975]),
        "fat tails": book(fat, holdings(fat), period=1 / 250, copula=student(4, 0.45), levels=[0.975, 0.99]),
        "fat tails, long and short": book(fat, holdings(fat, 3), 1 / 250, copula=student(5, 0.4)),
        "protective puts": book(five, holdings(five) + puts, rate=0.03, copula=gaussian(0.5), thresholds=[200_000]),
        "protective puts, auto": book(five, holdings(five) + puts, rate=0.03, copula=student(5, 0.5), method="auto"),
        "short strangles, auto": book(five, strangles, rate=0.04, copula=gaussian(0.5), levels=[0.975], method="auto"),
        "covered call": book(one, covered_call, 1 / 12, rate=0.04),
        "currencies from history": book(currencies, holdings(currencies, 3), 1 / 250, copula=student(5, 0.6)),
        "pension fund": book(assets, holdings(assets), 1, copula=gaussian(asset_correlation), levels=[0.95, 0.995]),
        "joint crashes, auto": book(five, holdings(five), copula={"kind": "clayton", "tau": 0.35}, method="auto"),
    }


def jobs() -> dict[str, Keys]:
    """Each job by its name."""
    return insurance_jobs() | credit_jobs() | market_jobs()
