"""The two public data sets."""

import numpy as np

# fmt: off
STACK_LOSS = np.array([
    [80, 80, 75, 62, 62, 62, 62, 62, 58, 58, 58, 58, 58, 58, 50, 50, 50, 50, 50, 56, 70],
    [27, 27, 25, 24, 22, 23, 24, 24, 23, 18, 18, 17, 18, 19, 18, 18, 19, 19, 20, 20, 20],
    [89, 88, 90, 87, 87, 87, 93, 93, 87, 80, 89, 88, 82, 93, 89, 86, 72, 79, 80, 82, 91],
    [42, 37, 37, 28, 18, 18, 19, 20, 15, 14, 14, 13, 11, 12, 8, 7, 8, 8, 9, 15, 15],
], dtype=float).T
"""Air flow, water temperature, acid concentration and stack loss on 21 days at a plant that oxidises
ammonia. K. A. Brownlee (1965), Statistical Theory and Methodology in Science and Engineering; as in R's
`stackloss`."""

GALAXY_VELOCITIES = np.array([
    9172, 9350, 9483, 9558, 9775, 10227, 10406, 16084, 16170, 18419, 18552, 18600, 18927, 19052, 19070, 19330,
    19343, 19349, 19440, 19473, 19529, 19541, 19547, 19663, 19846, 19856, 19863, 19914, 19918, 19973, 19989,
    20166, 20175, 20179, 20196, 20215, 20221, 20415, 20629, 20795, 20821, 20846, 20875, 20986, 21137, 21492,
    21701, 21814, 21921, 21960, 22185, 22209, 22242, 22249, 22314, 22374, 22495, 22746, 22747, 22888, 22914,
    23206, 23241, 23263, 23484, 23538, 23542, 23666, 23706, 23711, 24129, 24285, 24289, 24366, 24717, 24990,
    25633, 26960, 26995, 32065, 32789, 34279,
], dtype=float)
"""The velocities of 82 galaxies in Corona Borealis, in km/s. M. Postman, J. P. Huchra and M. J. Geller (1986),
Astronomical Journal 92; as in R's `MASS::galaxies`, with its misprinted 78th value corrected to 26960."""
# fmt: on
