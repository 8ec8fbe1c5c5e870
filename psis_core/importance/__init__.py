"""Importance sampling on arrays: the Pareto fit, the smoothed weights, estimates and the rules of thumb."""
