"""Integrals over boxes and regions, and expectations under a weight."""

from leapmc_integrals.job import IntegralJob

__all__ = ["IntegralJob"]
