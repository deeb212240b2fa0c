"""A search of a simulation's draws for peaks, poles and rare events, which does not rely on the run's own samples."""
