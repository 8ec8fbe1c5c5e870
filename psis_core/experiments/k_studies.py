"""What k says about the draws needed and the convergence rate, and how well k-hat knows k."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
from scipy.special import digamma, ndtri

from ..diagnostics import convergence_rate, piecewise_convergence_rate
from ..pairs import Pair, true_k
from ..pairs.sampling import grow
from ..pareto import fit_pareto
from ..pareto_posterior import k_posterior
from ..smoothing import PsisResult, psis
from ..typedefs import Floats, Progress, no_progress, part_of
from ..verdicts import Status
from .simulation import family, is_exactly_pareto, sweep_family
from .study import Charts, Curve, Study, banded, curve, mean, root_mean_square, sample_sizes, theory

_K = np.arange(1, 10) / 10
_METHODS = ("is", "tis", "psis")
TARGET_RMSE, TARGET_L1, L1_QUANTILE = 0.1, 0.25, 0.99


class _AgainstK(Study):
    """The normalising constant over a family of pairs, placed by their true k, or else by mean k-hat."""

    @abstractmethod
    def _sizes(self) -> list[int]: ...

    def _members(self) -> list[Pair]:
        return list(family(self.pair, (1 / (1 - _K)).tolist()).values())

    def cost(self) -> float:
        return sum(self.draws * (member.dim + 5.0) for member in self._members())

    def replicate(self, numbers: range, progress: Progress = no_progress) -> Floats:
        found = sweep_family(self._members(), self._sizes(), _METHODS, (0,), self.seed, numbers, progress)
        return found[..., 0, :]

    def _k(self, results: Floats) -> Floats:
        return _K if is_exactly_pareto(self.pair) else mean(results[:, :, -1, -1, 2])


class DrawsNeeded(_AgainstK):
    """The S at which the RMSE falls to 0.1, and at which 99% of the absolute errors are under 0.25."""

    def _sizes(self) -> list[int]:
        return sample_sizes(self.draws, smallest=10)

    def _crossing(self, error: Floats, target: float) -> Floats:
        """From (member, size, method), the S from which the error stays below the target; NaN off the grid."""
        log_size, excess = np.log(self._sizes()), np.log(np.moveaxis(error, 1, -1) / target)
        above = ~(excess <= 0)
        last = np.minimum(log_size.size - 1 - above[..., ::-1].argmax(axis=-1), log_size.size - 2)
        before, after = (np.take_along_axis(excess, last[..., None] + n, axis=-1)[..., 0] for n in (0, 1))
        crossing = log_size[last] + (log_size[last + 1] - log_size[last]) * before / (before - after)
        return np.where(above.any(axis=-1) & ~above[..., -1], np.exp(crossing), np.nan)

    def summarise(self, results: Floats) -> Charts:
        k, errors = self._k(results), np.abs(results[..., 0] - 1.0)
        rmse = banded(lambda each: self._crossing(root_mean_square(each), TARGET_RMSE), errors)
        l1 = banded(lambda each: self._crossing(np.quantile(each, L1_QUANTILE, axis=0), TARGET_L1), errors)
        grid = np.linspace(0.05, 0.85, 33)
        power = 1 / (1 - grid)
        # For generalized Pareto ratios of mean one, whose sigma is 1 - k.
        divergence = 1 - np.euler_gamma - digamma(1 / grid - 1) - np.log(grid * power)
        # The ratios of the exponential pair are 1 - k times a standard Pareto variable.
        is_rule = ((1 - grid) * (1 - L1_QUANTILE) ** -grid / TARGET_L1) ** power
        rules = {
            "needed-rmse": [("10^(1/(1−k))", (1 / TARGET_RMSE) ** power, "psis"), ("exp(KL)", np.exp(divergence), "")],
            "needed-l1": [
                ("rule for PSIS", (ndtri(L1_QUANTILE) / TARGET_L1) ** power, "psis"),
                ("rule for IS", is_rule, "is"),
            ],
        }
        return {
            chart: [curve(name, k, bands[..., j]) for j, name in enumerate(_METHODS)]
            + [theory(name, grid, np.where(y < 100 * self.draws, y, np.nan), group) for name, y, group in rules[chart]]
            for chart, bands in zip(rules, (rmse, l1), strict=True)
        }


class ConvergenceRate(_AgainstK):
    """How much the RMSE of PSIS falls from S / 2 to S draws."""

    def _sizes(self) -> list[int]:
        return [self.draws // 2, self.draws]

    def summarise(self, results: Floats) -> Charts:
        def rate(errors: Floats) -> Floats:
            half, whole = root_mean_square(errors).T
            return 2 * np.log(half / whole) / np.log(self.draws / (self.draws // 2))

        grid = np.linspace(0.0, 1.0, 101)
        return {
            "rate-by-k": [
                curve("psis", self._k(results), banded(rate, results[..., -1, 0] - 1.0)),
                theory("smooth formula", grid, convergence_rate(grid, self.draws)),
                theory("piecewise formula", grid, piecewise_convergence_rate(grid, self.draws), "second"),
            ]
        }


class Certainty(Study):
    """k-hat for tails of 20, 100 and 1000, from the sample sizes that give them; `draws` is not used."""

    SIZES = {20: 100, 100: 1111, 1000: 111_111}

    def cost(self) -> float:
        return 111_111 * (self.pair.dim + 1.0)

    def _fits(self, number: int, progress: Progress = no_progress) -> list[PsisResult | None]:
        ratios = grow(self.pair, 111_111, [self.pair.dim], (self.seed, number), progress)[0].log_ratios
        fits = [psis(ratios[:s], tail_length=m) if ratios[:s].max() > -np.inf else None for m, s in self.SIZES.items()]
        return [fit if fit and fit.status == Status.FITTED else None for fit in fits]

    def replicate(self, numbers: range, progress: Progress = no_progress) -> Floats:
        """k-hat by (replication, M, [plain, regularised])."""
        out = np.full((len(numbers), len(self.SIZES), 2), np.nan)
        for i, number in enumerate(numbers):
            for m, fit in enumerate(self._fits(number, part_of(progress, i / len(out), (i + 1) / len(out)))):
                if fit:
                    out[i, m] = fit_pareto(fit.tail.excesses, regularise=False).k_hat, fit.k_hat
        return out

    @cached_property
    def _first_fits(self) -> list[PsisResult | None]:
        return self._fits(0)

    def summarise(self, results: Floats) -> Charts:
        charts, k = {}, true_k(self.pair)
        for m, length in enumerate(self.SIZES):
            spread, posteriors = [], []
            for r, name in enumerate(("plain", "regularised")):
                spread.append(_histogram(name, results[:, m, r]))
                profile, exact = (_posterior(self._first_fits[m], bool(r), each) for each in (False, True))
                posteriors.append(Curve(f"{name}, profile", *profile, role="run", group=name))
                posteriors.append(theory(f"{name}, exact", *exact, name))
            for chart, lines in ((f"spread-{length}", spread), (f"posterior-{length}", posteriors)):
                top = np.fmax.reduce(np.concatenate([line.y for line in lines]))
                charts[chart] = lines + ([] if k is None else [theory("true k", [k, k], [0, top])])
        together = [_histogram(f"M = {length}", results[:, m, 1]) for m, length in enumerate(self.SIZES)]
        top = np.fmax.reduce(np.concatenate([line.y for line in together]))
        return charts | {"spread": together + ([] if k is None else [theory("true k", [k, k], [0, top])])}


def _posterior(fit: PsisResult | None, regularise: bool, exact: bool) -> tuple[Floats, Floats]:
    if fit is None:
        return np.full(1, np.nan), np.full(1, np.nan)
    posterior = k_posterior(fit.tail.excesses, regularise=regularise, exact=exact)
    visible = posterior.density > posterior.density.max() / 300
    return posterior.k[visible], posterior.density[visible]


def _histogram(name: str, values: Floats) -> Curve:
    known = values[np.isfinite(values)]
    if known.size < 2 or not np.ptp(known):
        return curve(name, [np.nan], np.full((3, 1), np.nan))
    bins = min(20, int(np.sqrt(known.size)) + 2)
    pad = np.ptp(known) / bins
    edges = np.linspace(known.min() - pad, known.max() + pad * 1.001, bins + 3)
    density = banded(lambda each: np.histogram(each, edges, density=True)[0], known)
    return curve(name, (edges[1:] + edges[:-1]) / 2, density)
