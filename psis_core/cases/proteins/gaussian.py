"""Given sigma and tau the Gaussian model is conjugate, so a grid over them gives independent draws and exact LOO."""

import numpy as np
from scipy.special import logsumexp, softmax

from ...base.types import Floats
from .regression import FIXED_VARIANCE, Regression

_MAX_CELL_MASS, _MAX_EDGE_MASS = 0.4, 1e-3
"""A grid resolves a marginal posterior if no cell has more than the first mass, nor its last cell the second."""


class Conjugate:
    """The Gaussian model along the principal axes, where the covariance of y is diagonal apart from a and g."""

    def __init__(self, model: Regression) -> None:
        self._model, rank = model, model.values.size
        self._basis = np.column_stack([model.vectors, np.linalg.qr(model.vectors, "complete")[0][:, rank:]])
        self._values = np.pad(model.values, (0, model.y.size - rank))
        self._y, self._fixed = model.y @ self._basis, self._basis.T @ model.fixed
        self._box = np.array([[0.0, 3.0], [0.0, 30 / np.sqrt(self._values.mean())]])
        for points in (40, 40):
            cells, step = _grid(self._box, points, points)
            log_posterior = self._given_scales(cells)[0]
            plausible = cells[log_posterior > log_posterior.max() - 22]
            self._box = np.column_stack([np.maximum(plausible.min(axis=0) - step, 0), plausible.max(axis=0) + step])
        self._typical_tau = float(softmax(log_posterior) @ cells[:, 1])

    def _given_scales(self, scales: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the log posterior, diagonal precision, and mean and covariance of (a, g) at each (sigma, tau)."""
        precision = 1 / (scales[:, :1] ** 2 + scales[:, 1:] ** 2 * self._values)
        products = (self._fixed[:, :, None] * self._fixed[:, None]).reshape(-1, 4)
        information = (precision @ products).reshape(-1, 2, 2) + np.eye(2) / FIXED_VARIANCE
        covariance, score = np.linalg.inv(information), precision @ (self._fixed * self._y[:, None])
        mean = np.einsum("gij,gj->gi", covariance, score)
        misfit = precision @ self._y**2 - (mean * score).sum(axis=1) + (scales**2).sum(axis=1)
        volume = np.log(precision).sum(axis=1) - np.linalg.slogdet(information)[1]
        return 0.5 * (volume - misfit), precision, mean, covariance

    def draw(self, draws: int, rng: np.random.Generator) -> Floats:
        cells, step = _grid(self._box, 72, 72)
        log_posterior, rank = self._given_scales(cells)[0], self._model.values.size
        chosen = rng.choice(len(cells), draws, p=np.exp(log_posterior - logsumexp(log_posterior)))
        scales = cells[chosen] + step * rng.uniform(-0.5, 0.5, (draws, 2))
        _, precision, mean, covariance = self._given_scales(scales)
        fixed = mean + np.einsum("gij,gj->gi", np.linalg.cholesky(covariance), rng.standard_normal((draws, 2)))
        rest, precision = (self._y - fixed @ self._fixed.T)[:, :rank], precision[:, :rank]
        sigma, tau = scales[:, :1], scales[:, 1:]
        b = tau**2 * np.sqrt(self._model.values) * precision * rest
        return np.hstack([fixed, np.log(scales), b + sigma * tau * np.sqrt(precision) * rng.standard_normal(b.shape)])

    def exact_elpd(self) -> Floats:
        """Return the exact leave-one-out elpd of each tumour.

        1 / p(y_i | the rest) is the posterior mean of 1 / p(y_i | the rest, sigma, tau).

        The grid reaches down to zero, since without a gross outlier both scales may be far smaller. Where it is too
        coarse for that posterior, or too short, the value is a ratio of evidences, each on a grid of its own.
        """
        shape = 90, 60
        sigma, tau = 1.15 * self._box[:, 1]
        cells, _ = _grid(np.array([[0, sigma], [0, np.arcsinh(tau / self._typical_tau)]]), *shape)
        width = np.cosh(cells[:, 1])  # The cells of tau widen along its long tail.
        cells[:, 1] = self._typical_tau * np.sinh(cells[:, 1])
        log_posterior, precision, mean, covariance = self._given_scales(cells)
        log_posterior += np.log(width)
        score = (precision * (self._y - mean @ self._fixed.T)) @ self._basis.T
        first, second = ((precision * column) @ self._basis.T for column in self._fixed.T)
        diagonal = precision @ self._basis.T**2 - covariance[:, 0, :1] * first**2
        diagonal -= (2 * covariance[:, 0, 1:] * first + covariance[:, 1, 1:] * second) * second
        left_out = 0.5 * (np.log(diagonal / (2 * np.pi)) - score**2 / diagonal)
        without = log_posterior[:, None] - left_out
        highest = without.max(axis=0)
        without = np.exp(without - highest).reshape(*shape, -1)
        total = without.sum(axis=(0, 1))
        elpd = np.asarray(logsumexp(log_posterior) - highest - np.log(total))
        marginals = [without.sum(axis=axis) / total for axis in (0, 1)]
        resolved = [(mass.max(axis=0) < _MAX_CELL_MASS) & (mass[-1] < _MAX_EDGE_MASS) for mass in marginals]
        if (unresolved := np.flatnonzero(~np.all(resolved, axis=0))).size:
            whole = self._log_evidence()
            elpd[unresolved] = [whole - Conjugate(self._model.without(i))._log_evidence() for i in unresolved.tolist()]
        return elpd

    def _log_evidence(self) -> float:
        """Return the log evidence without the priors' constants. A logarithmic grid covers very small scales."""
        box = np.log([[1e-7, 6.0], [1e-7 / np.sqrt(self._values.max()), 6.0]])
        for points in (60, 60, 120):
            cells, step = _grid(box, points, points)
            log_posterior = self._given_scales(np.exp(cells))[0] + cells.sum(axis=1)
            plausible = cells[log_posterior > log_posterior.max() - 16]
            box = np.column_stack([plausible.min(axis=0) - step, plausible.max(axis=0) + step])
        return float(logsumexp(log_posterior) + np.log(step).sum() - self._y.size / 2 * np.log(2 * np.pi))


def _grid(box: Floats, *points: int) -> tuple[Floats, Floats]:
    """Return the centres of the cells, and their size."""
    step = (box[:, 1] - box[:, 0]) / points
    return box[:, 0] + step * (np.indices(points).reshape(2, -1).T + 0.5), step
