"""Given sigma and tau the Gaussian model is conjugate, so a grid over them gives independent draws and exact LOO."""

import numpy as np
from scipy.special import logsumexp, softmax

from ...base.types import Floats
from .regression import FIXED_VARIANCE, Regression

_MOST_IN_A_STEP, _MOST_AT_THE_EDGE = 0.4, 1e-3  # of a marginal posterior that a grid resolves


class Conjugate:
    """The covariance of y is diagonal along the axes, but for the two columns of a and g."""

    def __init__(self, model: Regression) -> None:
        self._model, rank = model, model.values.size
        self._basis = np.column_stack([model.vectors, np.linalg.qr(model.vectors, "complete")[0][:, rank:]])
        self._values = np.pad(model.values, (0, model.y.size - rank))
        self._y, self._fixed = model.y @ self._basis, self._basis.T @ model.fixed
        self._box = np.array([[0.0, 3.0], [0.0, 30 / np.sqrt(self._values.mean())]])
        for points in (40, 40):
            cells, step = _grid(self._box, points, points)
            log_posterior = self._given(cells)[0]
            held = cells[log_posterior > log_posterior.max() - 22]
            self._box = np.column_stack([np.maximum(held.min(axis=0) - step, 0), held.max(axis=0) + step])
        self._typical_tau = float(softmax(log_posterior) @ cells[:, 1])

    def _given(self, scales: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """For each (sigma, tau): its log posterior, the diagonal precision, and the mean and covariance of (a, g)."""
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
        log_posterior, rank = self._given(cells)[0], self._model.values.size
        chosen = rng.choice(len(cells), draws, p=np.exp(log_posterior - logsumexp(log_posterior)))
        scales = cells[chosen] + step * rng.uniform(-0.5, 0.5, (draws, 2))
        _, precision, mean, covariance = self._given(scales)
        fixed = mean + np.einsum("gij,gj->gi", np.linalg.cholesky(covariance), rng.standard_normal((draws, 2)))
        rest, precision = (self._y - fixed @ self._fixed.T)[:, :rank], precision[:, :rank]
        sigma, tau = scales[:, :1], scales[:, 1:]
        b = tau**2 * np.sqrt(self._model.values) * precision * rest
        return np.hstack([fixed, np.log(scales), b + sigma * tau * np.sqrt(precision) * rng.standard_normal(b.shape)])

    def exact_elpd(self) -> Floats:
        """1 / p(y_i | the rest) is the posterior mean of 1 / p(y_i | the rest, sigma, tau).

        The grid reaches down to zero, since without a gross outlier both scales may be far smaller. Where it is too
        coarse for that posterior, or too short, the value is a ratio of evidences, each on a grid of its own.
        """
        shape = 90, 60
        sigma, tau = 1.15 * self._box[:, 1]
        cells, _ = _grid(np.array([[0, sigma], [0, np.arcsinh(tau / self._typical_tau)]]), *shape)
        width = np.cosh(cells[:, 1])  # the cells of tau widen along its long tail
        cells[:, 1] = self._typical_tau * np.sinh(cells[:, 1])
        log_posterior, precision, mean, covariance = self._given(cells)
        log_posterior += np.log(width)
        pull = (precision * (self._y - mean @ self._fixed.T)) @ self._basis.T
        first, second = ((precision * column) @ self._basis.T for column in self._fixed.T)
        diagonal = precision @ self._basis.T**2 - covariance[:, 0, :1] * first**2
        diagonal -= (2 * covariance[:, 0, 1:] * first + covariance[:, 1, 1:] * second) * second
        left_out = 0.5 * (np.log(diagonal / (2 * np.pi)) - pull**2 / diagonal)
        without = log_posterior[:, None] - left_out
        highest = without.max(axis=0)
        without = np.exp(without - highest).reshape(*shape, -1)
        total = without.sum(axis=(0, 1))
        elpd = np.asarray(logsumexp(log_posterior) - highest - np.log(total))
        marginals = [without.sum(axis=axis) / total for axis in (0, 1)]
        fine = [(each.max(axis=0) < _MOST_IN_A_STEP) & (each[-1] < _MOST_AT_THE_EDGE) for each in marginals]
        if (missed := np.flatnonzero(~np.all(fine, axis=0))).size:
            whole = self._log_evidence()
            elpd[missed] = [whole - Conjugate(self._model.without(i))._log_evidence() for i in missed.tolist()]
        return elpd

    def _log_evidence(self) -> float:
        """Less the constants of the priors. The grid is of the scales' logarithms, so none is too small for it."""
        box = np.log([[1e-7, 6.0], [1e-7 / np.sqrt(self._values.max()), 6.0]])
        for points in (60, 60, 120):
            cells, step = _grid(box, points, points)
            log_posterior = self._given(np.exp(cells))[0] + cells.sum(axis=1)
            held = cells[log_posterior > log_posterior.max() - 16]
            box = np.column_stack([held.min(axis=0) - step, held.max(axis=0) + step])
        return float(logsumexp(log_posterior) + np.log(step).sum() - self._y.size / 2 * np.log(2 * np.pi))


def _grid(box: Floats, *points: int) -> tuple[Floats, Floats]:
    """The middles of the cells, and their size."""
    step = (box[:, 1] - box[:, 0]) / points
    return box[:, 0] + step * (np.indices(points).reshape(2, -1).T + 0.5), step
