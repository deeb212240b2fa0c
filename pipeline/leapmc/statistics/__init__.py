"""Mergeable accumulators, and the estimates and intervals formed from them."""
