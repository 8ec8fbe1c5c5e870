"""The code that exists only for speed or size. It gives the same answers as `textbook`, so read that first.

Nothing here checks its arguments. Users' matrices have a column for each observation. The engine copies a *block* of
those columns into *rows*, so that the draws of each one lie together in memory. No result depends, even in its last
digit, on the number of threads or on the size of the blocks.

The mathematics, in reading order:

- `selection` finds the largest ratios of each row, `grid` fits the generalised Pareto distribution to them, and `tails`
  smooths them.
- `weights` builds `psis` on that. `loo_block` builds `loo`, and `left_out` the weights for leave-one-out predictions.
- `autocorrelation` computes r_eff, `rhat` computes R-hat, and `survey` gathers the statistics that the checks need.

Running it on large arrays:

- `blocks` cuts a matrix into blocks that fit the processor's cache, and `streaming` cuts a file into *tiles* that fit
  in memory.
- `columns` runs a function over all the blocks of all the tiles, on threads or, through `cluster`, on Dask.
- `blas` keeps the linear algebra library from starting threads of its own.
"""
