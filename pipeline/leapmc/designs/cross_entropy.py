"""Fits an importance proposal by the cross-entropy method: maximum likelihood on weighted pilot samples."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from leapmc.arrays import Array
from leapmc.designs.design import Design, HeldNormals
from leapmc.designs.importance import NormalMixture, Tilted, log_sum
from leapmc.designs.pilots import Pilots, settled
from leapmc.designs.sampler import Sampler
from leapmc.designs.weights import effective_size, resampled, tempered
from leapmc.kernels import vector
from leapmc.streams.addresses import Stream
from leapmc.streams.source import split

MOST_DRAWS = 4096
_MOST_COMPONENTS = 24
_MOST_ROUNDS = 30
_MOST_GOALS = 5
_ELITE = 0.1  # the share of a round that sets the next level of a tail
_ENOUGH = 50  # effective samples for a fit
_RESAMPLED = 2048  # samples that stand for a round while components are tried
_EXPLORING_SCALES = (1.0, 1.5, 2.0, 3.0, 5.0, 8.0)


class _Rounds:
    """Successive pilot runs, each from its own proposal and its own stretch of the stream."""

    def __init__(self, sampler: Sampler) -> None:
        self.sampler, self.draws = sampler.on(Stream.IMPORTANCE), sampler.simulation.draws
        self.size = min(sampler.affordable(2e7, 4096, 2**14), 2**23 // self.draws)
        self.count = 0

    def run(self, proposal: NormalMixture) -> tuple[Array, Array, Array]:
        """The scores, the log weights and the values of the row in focus."""
        design = Tilted(Design(), proposal)
        sampler, scores, values, own = replace(self.sampler, design=design), [], [], []
        for samples in split(range(self.count * self.size, (self.count + 1) * self.size), sampler.tile_size):
            points, _ = design.points(sampler.space, samples)
            assert isinstance(points, HeldNormals)
            outcome = sampler.outcome(samples, points=points)
            scores.append(points.scores)
            values.append(outcome.values[sampler.simulation.focus.row])
            own.append(np.ones(len(samples)) if outcome.weights is None else outcome.weights)
        self.count += 1
        all_scores = np.hstack(scores)
        # A wide search may overflow where the run itself never goes; such samples only fail to guide it.
        finite = np.nan_to_num(np.concatenate(values), nan=0.0, posinf=0.0, neginf=0.0)
        return all_scores, proposal.log_weights(all_scores) + vector.log(np.concatenate(own)), finite


def _centres(scores: Array, weights: Array) -> Array:
    """Weighted means for each row of weights. Each coordinate of pure noise would add variance, so it is shrunk."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    means, noise = weights @ scores.T, (weights * weights).sum(axis=1, keepdims=True)
    faint = means * means < 9 * noise
    count, energy = faint.sum(axis=1, keepdims=True), (means * means * faint).sum(axis=1, keepdims=True)
    return np.where(faint, means * np.maximum(1 - count * noise / np.maximum(energy, 1e-300), 0), means)


def _improve(mixture: NormalMixture, scores: Array, weights: Array) -> NormalMixture:
    """Expectation-maximisation."""
    for _ in range(8):
        ratios = mixture.log_ratios(scores)
        belonging = vector.exp(ratios - log_sum(ratios)) * weights
        belonging = belonging[belonging.sum(axis=1) > 1e-3]
        shifts = _centres(scores, belonging)
        mixture = NormalMixture(belonging.sum(axis=1) / belonging.sum(), shifts, np.ones_like(shifts))
    return mixture


def _fit(scores: Array, logs: Array, tilt: str | None) -> tuple[NormalMixture, bool]:
    """The proposal nearest to the law with these log weights, and whether the weights were fit to be trusted."""
    scores, logs = scores[:, np.isfinite(logs)], logs[np.isfinite(logs)]
    weights, trusted = tempered(logs, min(_ENOUGH, len(logs) / 2))
    shift = _centres(scores, weights[None])
    best = NormalMixture(np.ones(1), shift, np.ones_like(shift))
    variances = weights @ np.square(scores - shift.T).T
    telling = np.abs(variances - 1) > 3 * np.sqrt(2 / effective_size(weights))
    # Too narrow a proposal costs far more than too wide a one, so it narrows only part of the way.
    variances = np.where(telling, np.clip(np.maximum(variances, np.sqrt(variances)), 0.6, 64), 1.0)
    scaled = replace(best, scales=np.sqrt(variances)[None])
    if tilt in ("shift", "scale"):
        return scaled if tilt == "scale" else best, trusted
    penalty = 0.01 + len(scores) / min(effective_size(weights), _RESAMPLED)  # Akaike's, for a component
    kept, copies = resampled(weights, _RESAMPLED)
    scores, weights = np.ascontiguousarray(scores[:, kept]), copies / _RESAMPLED

    def merit(mixture: NormalMixture) -> float:
        return float(-weights @ mixture.log_weights(scores)) - penalty * len(mixture.shares)

    grown = best
    for _ in range(_MOST_COMPONENTS - 1):
        # A new component starts at the sample that the others serve worst.
        seed = scores[:, np.argmax(vector.log(weights) + grown.log_weights(scores))]
        newcomer = NormalMixture(np.ones(1), 0.7 * seed[None], np.ones_like(shift))
        grown = _improve(NormalMixture.blend([(len(grown.shares), grown), (1, newcomer)]), scores, weights)
        if merit(grown) > merit(best):
            best = grown
        elif len(grown.shares) > len(best.shares) + 2 or merit(grown) < merit(best) - 2 * penalty:
            break
    # The likelihood flatters a mixture that covers a wide region with patches, and leaves gaps between them.
    return scaled if tilt is None and merit(scaled) > merit(best) - 0.5 * (len(best.shares) > 6) else best, trusted


def _for_mean(rounds: _Rounds, tilt: str | None) -> list[NormalMixture]:
    """Aims at the law proportional to |value|, searching ever wider if the values are all 0."""
    for scale in _EXPLORING_SCALES:
        scores, logs, values = rounds.run(NormalMixture.standard(rounds.draws, scale))
        if np.count_nonzero(values) >= 10 * _ENOUGH:
            break
    good = 0
    while values.any():
        proposal, trusted = _fit(scores, logs + vector.log(np.abs(values)), tilt)
        good += trusted
        if good == 2 or rounds.count >= _MOST_ROUNDS // 2:
            return [proposal]
        scores, logs, values = rounds.run(proposal)
    return []


def _for_tail(rounds: _Rounds, tilt: str | None) -> list[NormalMixture]:
    """Climbs level by level, and keeps the fit at each threshold and quantile on the way."""
    focus, proposal = rounds.sampler.simulation.focus, NormalMixture.standard(rounds.draws)
    goals: list[Callable[[Array, Array], float]] = [lambda *_, t=t: t for t in focus.thresholds]
    goals += [lambda values, tail, p=p: values[min(np.searchsorted(tail, 1 - p), len(tail) - 1)] for p in focus.levels]
    fitted, previous, stalled = [], -np.inf, 0
    while goals and rounds.count < _MOST_ROUNDS and stalled < 3:
        scores, logs, values = rounds.run(proposal)
        order = np.argsort(-values, kind="stable")
        ranked, tail = values[order], np.cumsum(vector.exp(logs[order])) / len(values)
        level = ranked[int(_ELITE * len(values))]
        if np.count_nonzero(values > level) < _ENOUGH:  # an atom at the top
            level = np.nextafter(level, -np.inf)
        wanted = [goal(ranked, tail) for goal in goals]
        reached = [
            k
            for k, bar in enumerate(wanted)
            if np.count_nonzero(values > bar) >= _ELITE * len(values) / 2 or bar <= level
        ]
        if reached:
            level = max(wanted[k] for k in reached)
        elite = values > level if (values > level).any() else values >= level
        proposal, _ = _fit(scores[:, elite], logs[elite], tilt)
        if reached:
            fitted.append(proposal)
            goals = [goal for k, goal in enumerate(goals) if k not in reached]
        stalled, previous = stalled + 1 if level <= previous else 0, max(level, previous)
    fitted += [proposal] if goals else []
    return [fitted[k] for k in np.unique(np.linspace(len(fitted) - 1, 0, _MOST_GOALS).round().astype(int))]


def fit_proposal(sampler: Sampler, tilt: str | None, pilots: Pilots) -> dict[str, Any]:
    simulation, rounds = sampler.simulation, _Rounds(sampler)
    tail = bool(simulation.focus.thresholds or simulation.focus.levels)
    fitted = _for_tail(rounds, tilt) if tail else _for_mean(rounds, tilt)
    if not fitted:
        pilots.warn(
            f"The pilot for importance saw only zeros, even {_EXPLORING_SCALES[-1]:g} times as far out, so nothing "
            "is tilted. If the true value is not 0, give a proposal or narrow the bounds."
        )
    # A share of plain sampling bounds the weights: it guards against a missed mode, and serves the other estimates.
    plain = 0.3 if tail or len(simulation.names) > 1 else 0.05
    parts = [(plain, NormalMixture.standard(rounds.draws)), *(((1 - plain) / len(fitted), each) for each in fitted)]
    proposal = NormalMixture.blend(parts)
    shares = settled(proposal.shares)
    return asdict(NormalMixture(shares / shares.sum(), settled(proposal.shifts), settled(proposal.scales)))
