"""The statistics behind the further analyses of a fit, whose classes are in `psis_core.report.questions`.

`analysis` says which draws an analysis needs and which concerns it inherits. `predictions` measures calibration, and
`prior` loads the draws for power-scaling.
"""
