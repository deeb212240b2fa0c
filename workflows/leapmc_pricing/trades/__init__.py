"""Trades as a job gives them, and the contracts that value them on paths."""
