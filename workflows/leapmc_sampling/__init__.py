"""The sample workflow: variates of a distribution, paths of a process, or the user's own simulation."""

from leapmc_sampling.job import SampleJob

__all__ = ["SampleJob"]
