"""Obligors that default under a Gaussian or t factor model."""
