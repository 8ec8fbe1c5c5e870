"""The types and small helpers that every other package uses. This package imports none of the others.

Start with `verdicts` (what k-hat says) and `trust` (k-hat together with every other check). `errors` and `messages`
define what the user is told about their input, and `arguments` checks arrays. `draws` is a view of an array of MCMC
draws that may be larger than memory.
"""
