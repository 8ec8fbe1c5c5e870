"""Decide what the contents of a file mean: which array to use, what its axes are, and what its values are.

The rules are the same for every format. Start with `assembly`, which calls the others in this order:

1. `reshaping` gives a table one row for each draw.
2. `missing_log_likelihood` recognises posterior draws, among which a name such as ``weight`` is only a parameter.
3. `choice` picks the variable, by the rules in `names`, and `layout` works out its axes.
4. `other_variables` collects the parameters and the sampler's statistics for the checks.
5. `log_likelihood` (with `extras`) or `weights` completes the `Reading`. `digits` detects rounding.

Finally, `chains` joins the readings of several files into one.
"""
