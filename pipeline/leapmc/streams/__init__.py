"""Generators, leap-frog addressing and stream diagnostics."""

from leapmc.inputs.exports import exports

__all__, __getattr__, __dir__ = exports(
    __name__,
    "leapmc.streams.bit_generator:BitGenerator",
    "leapmc.streams.congruential:Lcg",
    "leapmc.streams.congruential:Mcg",
    "leapmc.streams.recursive:Mrg",
    "leapmc.streams.combined:Combined",
    "leapmc.streams.combined:Mrg32k3a",
    "leapmc.streams.splitting:by_blocks",
    "leapmc.streams.splitting:by_interleaving",
    "leapmc.streams.splitting:capacity",
    "leapmc.streams.splitting:serial_form",
    "leapmc.streams.spectral:spectral_score",
    "leapmc.streams.spectral:spectral_scores",
    "leapmc.streams.diagnostics:chi_square",
    "leapmc.streams.diagnostics:gap",
    "leapmc.streams.diagnostics:kolmogorov_smirnov",
    "leapmc.streams.diagnostics:runs",
    "leapmc.streams.diagnostics:serial",
)
