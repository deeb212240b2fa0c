"""Early exercise: a rule fitted on its own paths, which gives a lower bound, and the dual upper bound."""
