"""Repeated runs of the stack loss and galaxy case studies. Neither uses the study's pair."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..base.types import Floats, Progress, no_progress
from ..cases import galaxy, stack_loss
from ..cases.data import GALAXY_VELOCITIES
from ..cases.galaxy_density import PROPOSALS, VELOCITIES, divergence, reference_density
from ..cross_validation.exact_values import loo_plus
from ..cross_validation.psis_loo import psis_loo
from ..importance.estimates import mean_and_mcse, weights_by_method
from ..importance.h_tails import h_specific_khat
from ..importance.smoothing import plain_is, psis
from .study import (
    Charts,
    Curve,
    Study,
    curves_for,
    mean,
    replication_seed,
    root_mean_square,
    sample_sizes,
    with_interval,
)

_METHODS = ("is", "tis", "psis")
_DETAILED = [0, 20]  # The paper shows observations 1 and 21 in detail.


class StackLoss(Study):
    """PSIS-LOO against exact LOO for the normal model, and each method's error at observations 1 and 21."""

    def cost(self) -> float:
        return 120.0 * self.draws

    def replicate(self, numbers: range, progress: Progress = no_progress) -> Floats:
        """Return a row for each replication: four sets of 21 pointwise values, and then the flattened `_errors`."""
        rows = []
        for number in numbers:
            fit = stack_loss(draws=self.draws, seed=replication_seed(self, number))
            result = psis_loo(fit.log_lik, threads=1)
            repaired = loo_plus(result, fit.exact_elpd_i)
            k_hat_of_mean = np.full(21, np.nan)
            k_hat_of_mean[_DETAILED] = h_specific_khat(fit.mu[:, _DETAILED], -fit.log_lik[:, _DETAILED])
            elpd_errors = result.elpd_i - fit.exact_elpd_i, repaired.elpd_i - fit.exact_elpd_i
            exact = fit.exact_elpd_i[_DETAILED], fit.exact_mean_i[_DETAILED]
            errors = self._errors(fit.log_lik[:, _DETAILED], fit.mu[:, _DETAILED], *exact)
            rows.append(np.concatenate([*elpd_errors, result.k_hat, k_hat_of_mean, errors.ravel()]))
            progress(len(rows) / len(numbers))
        return np.array(rows)

    def _errors(self, log_lik: Floats, mu: Floats, exact_elpd: Floats, exact_mean: Floats) -> Floats:
        """Return (size, method, [elpd, mean], [error, MCSE], observation)."""
        sizes = sample_sizes(self.draws)
        out = np.empty((len(sizes), len(_METHODS), 2, 2, len(_DETAILED)))
        for i, size in enumerate(sizes):
            for j, method in enumerate(_METHODS):
                weights = weights_by_method(-log_lik[:size], method)
                density, density_mcse = mean_and_mcse(np.exp(log_lik[:size]), weights)
                out[i, j, 0] = np.log(density) - exact_elpd, np.sqrt(np.log1p((density_mcse / density) ** 2))
                out[i, j, 1] = mean_and_mcse(mu[:size], weights)
                out[i, j, 1, 0] -= exact_mean
        return out

    def summarise(self, results: Floats) -> Charts:
        sizes, days = sample_sizes(self.draws), np.arange(1, 22)
        pointwise = with_interval(mean, results[:, :84]).reshape(3, 4, 21)
        errors = results[:, 84:].reshape(len(results), len(sizes), len(_METHODS), 2, 2, -1)
        rmse, mcse = with_interval(root_mean_square, errors[..., 0, :]), with_interval(mean, errors[..., 1, :])
        charts = {
            "loo-error": [*curves_for(("psis", "PSIS-LOO+"), days, pointwise.mT), Curve.reference("exact", days, 0)],
            "loo-k": [Curve.simulated("psis", days, pointwise[:, 2]), Curve.reference("0.7", days, 0.7)],
        }
        fit = stack_loss(draws=2000)
        fitted, ends = fit.mu.mean(axis=0), [fit.y.min() - 3, fit.y.max()]
        charts["loo-data"] = [
            Curve("the other days", fitted[:20], fit.y[:20], role="data"),
            Curve("day 21", fitted[20:], fit.y[20:], role="data"),
            Curve.reference("a perfect fit", ends, ends),
        ]
        for q, quantity in enumerate(("elpd", "mean")):
            for o, index in enumerate(_DETAILED):
                k_hat = pointwise[0, 2 + q, index]
                lines = [
                    Curve.simulated(m, sizes, rmse[:, :, j, q, o], k_hat=k_hat if m == "psis" else None)
                    for j, m in enumerate(_METHODS)
                ]
                lines.append(Curve.simulated("MCSE of PSIS", sizes, mcse[:, :, -1, q, o], "estimate", "psis"))
                charts[f"loo-{quantity}-{index + 1}"] = lines
        return charts


class Galaxy(Study):
    """The density before and after PSIS, and its divergence from an MCMC reference against S."""

    def cost(self) -> float:
        return 1500.0 * self.draws

    def replicate(self, numbers: range, progress: Progress = no_progress) -> Floats:
        """Return (replication, proposal, [divergence unweighted, with IS, with PSIS; k-hat], size)."""
        sizes = sample_sizes(self.draws)
        out = np.empty((len(numbers), len(PROPOSALS), 4, len(sizes)))
        for i, number in enumerate(numbers):
            for p, proposal in enumerate(PROPOSALS):
                fit = galaxy(draws=self.draws, seed=replication_seed(self, number), proposal=proposal)
                weights, k_hat = np.zeros((3, len(sizes), self.draws)), []
                for s, size in enumerate(sizes):
                    raw, smoothed = plain_is(fit.log_ratios[:size]), psis(fit.log_ratios[:size])
                    weights[:, s, :size] = np.full(size, 1 / size), raw.weights, smoothed.weights
                    k_hat.append(smoothed.k_hat)
                density = fit.density(weights.reshape(-1, self.draws)).reshape(3, len(sizes), 400)
                out[i, p] = [*divergence(density), k_hat]
                progress((i + (p + 1) / len(PROPOSALS)) / len(numbers))
        return out

    @cached_property
    def _first_densities(self) -> list[Floats]:
        fits = (galaxy(draws=self.draws, seed=replication_seed(self, 0), proposal=proposal) for proposal in PROPOSALS)
        return [np.array([fit.density(), fit.density(psis(fit.log_ratios).weights)]) for fit in fits]

    def summarise(self, results: Floats) -> Charts:
        sizes = sample_sizes(self.draws)
        bands = with_interval(mean, results)
        x, width = VELOCITIES / 1000, (VELOCITIES[1] - VELOCITIES[0]) / 1000
        reference, speeds = reference_density() / width, GALAXY_VELOCITIES / 1000
        # The galaxies are scattered evenly in a strip below the axis, so that they do not overlap.
        strip = -0.006 - 0.012 * (np.arange(speeds.size) * 0.6180339887 % 1)
        reference_line = Curve.reference("MCMC reference", x, reference)
        charts = {"galaxy-data": [Curve("the 82 galaxies", speeds, strip, role="data"), reference_line]}
        for p, proposal in enumerate(PROPOSALS):
            before, after = self._first_densities[p] / width
            densities = [Curve("no weights", x, before, role="run"), Curve("psis", x, after, role="run")]
            excesses = [replace(density, y=density.y - reference) for density in densities]
            charts[f"density-{proposal}"] = [*densities, reference_line]
            charts[f"excess-{proposal}"] = [*excesses, Curve.reference("MCMC reference", x, 0)]
            charts[f"divergence-{proposal}"] = curves_for(("no weights", "is", "psis"), sizes, bands[:, p].mT)
        return charts | {"galaxy-k": curves_for(PROPOSALS, sizes, bands[:, :, 3].mT)}
