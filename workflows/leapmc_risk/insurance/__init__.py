"""Risks with any margins under any copula, with policy terms and reinsurance layers."""
