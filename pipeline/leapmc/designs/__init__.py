"""Where the uniforms come from, and the estimators that are tuned on pilots. Each works with any simulation."""
