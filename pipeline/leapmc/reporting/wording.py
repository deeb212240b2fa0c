"""Plain words for the names in a result, for a reader who did not write the job."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from leapmc.reporting.text import percent


@dataclass(frozen=True)
class Subject:
    title: str = "Monte Carlo simulation"
    quantity: str = "Value"  # what the array `samples` holds
    is_law: bool = True  # whether weights make its samples a probability distribution


_SUBJECTS = {
    "pricing": Subject("Option pricing", "Discounted payoff"),
    "risk": Subject("Portfolio risk", "Total loss"),
    "integral": Subject("Monte Carlo integral", "Term of the average", is_law=False),
    "sample": Subject("Random sampling"),
}

_MEANINGS = {
    r"var@[\d.]+": "Value at risk: the loss stays at or below this with probability {level}",
    r"es@[\d.]+": "Expected shortfall: the mean loss in the worst {rest} of outcomes",
    r"exceed@(?P<amount>[^/]+)": "The probability of a loss above {amount}",
    r"return_period@(?P<years>[^/]+)": "The loss that is exceeded once in {years} periods on average",
    r"(.+\.)?change\.[^/]+": "The scenario's figure less the job's own",
    r"gross\.[^/]+": "Before deductibles, limits and layers",
    r"subject\.[^./]+(\.\d+)?": "Before layers",
    r"standalone\..+": "Of that part on its own",
    r"(.+\.)?comonotone\.[^/]+": "If all parts rose and fell together: the sum of their own figures",
    r"(.+\.)?diversification\.[^/]+": "What is saved because they do not",
    r"(.+\.)?worst\.[^/]+": "Under the worst dependence that the parts could have",
    r"mean": "The expected value",
    r"std": "The standard deviation",
    r"variance": "The expected squared distance from the mean",
    r"integral": "The value of the integral",
    r"total\.price": "The value of all trades together",
    r".+\.price": "Today's value: the expected discounted payoff",
    r".+\.delta": "The change in price per unit of spot",
    r".+\.gamma": "The change in delta per unit of spot",
    r".+\.vega": "The change in price per unit of volatility (100 points)",
    r".+\.rho": "The change in price per unit of interest rate (100 points)",
    r".+\.theta": "The change in price per year of time passing",
}

METHODS = {
    "plain": "independent random samples",
    "antithetic": "samples in mirrored pairs",
    "control": "corrected by quantities whose means are known",
    "importance": "more samples where they matter, weighted back",
    "conditional": "part of the randomness integrated exactly",
    "stratified": "samples spread over strata",
    "lhs": "Latin hypercubes",
    "sobol": "scrambled low-discrepancy points",
    "vegas": "points from a grid adapted to the problem, weighted back",
    "richardson": "two step sizes combined to cancel bias",
    "multilevel": "many coarse paths, corrected by few fine ones",
    "hit_or_miss": "the share of points under the graph",
}

DETAILS = {
    "variance_reduction": "Variance reduction says how many times more samples plain sampling would need.",
    "closed_form": "The closed form is the exact value, shown as a check.",
    "bias": "Bias is the estimated error of the time steps, which the interval leaves out.",
}


def subject_of(workflow: str, job: Mapping[str, Any]) -> Subject:
    subject = _SUBJECTS.get(workflow, Subject())
    return replace(subject, quantity="Value at the last time") if "process" in job else subject


def meaning(name: str, job: Mapping[str, Any]) -> str:
    for key, words in (("outputs", "The expected value of"), ("integrand", "The integral of")):
        formula = job[key].get(name) if isinstance(job.get(key), dict) else job.get(key) if name == "integral" else None
        if isinstance(formula, str) and len(formula) <= 120:
            weighted = key == "integrand" and "weight" in job
            return f"{words} {formula}{', times the density of the weight' * weighted}"
    level = level_of(name) or 0
    for pattern, text in _MEANINGS.items():
        if found := re.fullmatch(pattern, name):
            return text.format(level=percent(level), rest=percent(1 - level), **found.groupdict())
    return ""


def level_of(name: str) -> float | None:
    """Of a value at risk or an expected shortfall."""
    found = re.fullmatch(r"(?:var|es)@(0\.\d+)", name)
    return float(found[1]) if found else None
