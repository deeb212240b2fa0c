"""The pricing workflow: options and books of them, with their Greeks."""

from leapmc_pricing.job import PricingJob

__all__ = ["PricingJob"]
