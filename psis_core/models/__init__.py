"""Models as functions of their parameters, and the repair of PSIS-LOO by moment matching.

Everything here takes arrays. `diagnosis.repairing` takes them out of a fit and passes them in. Read in this order:

1. `protocol` defines `Model`, which is all that a repair knows about a model.
2. `function_model`, `pymc_model`, `numpyro_model` and `stan_model` each implement it. A library is imported only when
   its model is built.
3. `verification` checks that a model is the one that was sampled, with the help of `density_check`.
4. `moment_matching` chooses the observations to repair and records their new estimates. `matcher` does the work for one
   observation, with the transformations in `affine_maps`.

To support another library, write a class that implements `Model`, add a branch for it to
`diagnosis.repairing.adapter_for`, and test it in ``tests/models`` against the exact elpd of the shared regression.
"""
