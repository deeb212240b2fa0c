"""Generators, leap-frog addressing and stream diagnostics."""
