"""Further analyses that reuse a fit's draws. Each is a frozen result, computed by its class method ``of``.

Read `analysis` first, for what they share. The others can be read in any order: `influence` (what leaving out one
observation changes), `predictions` (whether the predictions are calibrated), `groups` (leaving out one group at a
time) and `prior` (sensitivity to the prior). `psis_core.report.questions` puts each result into words.
"""
