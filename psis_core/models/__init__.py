"""Models as functions of their parameters, and the repair of PSIS-LOO by moment matching."""
