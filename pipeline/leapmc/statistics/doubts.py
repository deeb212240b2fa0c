"""Decides which means cannot be trusted, from their samples and from a search beyond them, and says why."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from leapmc.statistics.statistic import Run, Tails, Unsampled

_MAX_NAMED = 4
_MAX_THIN_SURVEYS = 12  # past these counts a doubt stands unexamined
_MAX_CONSTANT_SURVEYS = 4


def listed(names: Sequence[str]) -> str:
    """Names for a warning, without flooding it."""
    rest = f" and {len(names) - _MAX_NAMED} more" if len(names) > _MAX_NAMED else ""
    return ", ".join(names[:_MAX_NAMED]) + rest


def _remedy(used: Collection[str], method: str) -> str:
    if method in used or "auto" in used:
        return "use more samples"
    return f'use more samples or method = "{method}"'


def remedy(run: Run, method: str = "auto") -> str:
    """Advise more samples, and the method too unless the run has already used it or `auto` has tried it."""
    return _remedy(run.methods, method)


def thin_support_warning(names: Sequence[str], run: Run) -> str:
    cause = "a few samples carry the variance (a heavy tail or a rare event)"
    if run.weighted:
        cause = "a few weights carry the estimate"
    return f"{listed(names)}: {cause}, so the interval may be too narrow; {remedy(run)}."


def unsampled_warning(names: Sequence[str], methods: Collection[str]) -> str:
    return (
        f"{listed(names)}: a search found values that matter but that this run seldom or never meets (a peak, a pole "
        f"or a heavy tail), so the interval may be too narrow; {_remedy(methods, 'auto')}."
    )


@dataclass(frozen=True)
class Suspect:
    """A mean, and how its samples look."""

    name: str
    row: int
    value: float
    stderr: float
    thin: bool  # few samples carry the variance
    heavy: bool  # not many more do, as in a run that has so far missed the worst of a heavy tail
    constant: bool  # the samples are all the same, to rounding


@dataclass
class Doubts:
    """The names of the estimates in doubt, by cause, and the least that some standard errors can be."""

    thin: list[str] = field(default_factory=list)
    zero: list[str] = field(default_factory=list)
    constant: list[str] = field(default_factory=list)
    unsampled: list[str] = field(default_factory=list)
    min_stderrs: dict[int, float] = field(default_factory=dict)  # by row, since a run's extremes can be mild by chance

    @property
    def names(self) -> set[str]:
        return {*self.thin, *self.zero, *self.constant, *self.unsampled}

    def warnings(self, run: Run) -> list[str]:
        found = []
        if self.thin:
            found.append(thin_support_warning(self.thin, run))
        if self.zero:
            found.append(
                f"{listed(self.zero)}: every sample was 0. If the true value is not, it comes from an event too rare "
                f"for this run: {remedy(run, 'importance')}."
            )
        if self.constant:
            qualifier = " once the controls were taken off" if "control" in run.methods else ""
            found.append(
                f"{listed(self.constant)}: every sample was the same{qualifier}, but an event too rare for this run "
                f"changes the value, and the interval leaves that out; {remedy(run)}."
            )
        if self.unsampled:
            found.append(unsampled_warning(self.unsampled, run.methods))
        return found


class _Verdicts:
    """Surveys at most `allowed` rows. A total that equals its only part shares that part's survey."""

    def __init__(self, run: Run, tails: Tails, allowed: int) -> None:
        self._samples, self._tails, self._allowed = run.samples, tails, allowed
        self._found: dict[tuple[float, float], Unsampled | None] = {}

    def of(self, suspect: Suspect, thorough: bool) -> Unsampled | None:
        key = (suspect.value, suspect.stderr or suspect.row)
        if key not in self._found and len(self._found) < self._allowed:
            self._found[key] = self._tails.unsampled(suspect.row, self._samples, suspect.stderr, thorough)
        return self._found.get(key)


def examine(suspects: Sequence[Suspect], run: Run) -> Doubts:
    """A survey can condemn a mean whose samples look calm, and can clear one whose samples look doubtful."""
    tails = run.tails
    if tails is None:
        return Doubts(thin=[each.name for each in suspects if each.thin])
    doubts, routine_rows = Doubts(), set(tails.routine_rows)
    routine = _Verdicts(run, tails, len(routine_rows))
    thin = _Verdicts(run, tails, _MAX_THIN_SURVEYS)
    constant = _Verdicts(run, tails, _MAX_CONSTANT_SURVEYS)
    for suspect in sorted(suspects, key=lambda each: not each.thin):
        if suspect.row in routine_rows:
            verdict, presumed = routine.of(suspect, thorough=True), suspect.thin
            doubts.min_stderrs[suspect.row] = verdict.min_stderr if verdict else 0.0
        elif suspect.constant and tails.varies(suspect.row):
            verdict, presumed = constant.of(suspect, thorough=True), True
        elif suspect.heavy:
            verdict, presumed = thin.of(suspect, thorough=False), suspect.thin
        else:
            continue
        if verdict is None:
            in_doubt = presumed or (suspect.constant and tails.varies(suspect.row))
        else:
            in_doubt = verdict.severity > 1
        if in_doubt:
            cause = doubts.thin if suspect.thin else doubts.constant if suspect.constant else doubts.unsampled
            cause.append(suspect.name)
    return doubts
