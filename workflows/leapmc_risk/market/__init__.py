"""Holdings and options, revalued at a horizon."""
