"""Importance sampling on arrays: the Pareto fit, the smoothed weights, estimates and the rules of thumb.

These modules check their arguments and return results with named fields. They leave the heavy computation to `_engine`.
Read `psis_core.textbook` first for the method itself, and then:

1. `smoothing` turns log ratios into weights, by PSIS or by one of the methods that it is compared with.
2. `estimates` turns weights into a mean or a normalising constant with its MCSE. `weighted` has the plain weighted
   means, variances and quantiles, and `h_tails` has the k-hat of one particular mean.
3. `efficiency` measures how much less MCMC draws are worth than independent ones.
4. `rules_of_thumb` says what a k-hat implies, such as the number of draws that are needed.
5. `pareto` fits the generalised Pareto distribution, `pareto_posterior` gives the uncertainty of its shape, and
   `pareto_surface` gives the contours of its likelihood for a plot.
"""
