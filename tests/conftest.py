from hypothesis import HealthCheck, settings

# Seeded, and with no deadline: a first call may have to compile.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")
