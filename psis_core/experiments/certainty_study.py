"""How precisely k-hat estimates k, and the likelihood and posterior behind one Pareto fit."""

from functools import cached_property

import numpy as np

from ..base.types import Floats, Progress, in_steps, no_progress
from ..base.verdicts import Status
from ..distributions import true_k
from ..distributions.sampling import samples_by_dimension
from ..importance.pareto import fit_pareto
from ..importance.pareto_posterior import k_posterior
from ..importance.pareto_surface import surface
from ..importance.smoothing import PsisResult, psis
from .study import Charts, Curve, Study, with_interval


class Certainty(Study):
    """k-hat for tails of 20, 100 and 1000 ratios. `SIZES` gives the sample size of each, so `draws` is not used."""

    SIZES = {20: 100, 100: 1111, 1000: 111_111}

    def cost(self) -> float:
        return 111_111 * (self.pair.dim + 1.0)

    def _fits(self, number: int, progress: Progress = no_progress) -> list[PsisResult | None]:
        ratios = samples_by_dimension(self.pair, 111_111, [self.pair.dim], (self.seed, number), progress)[0].log_ratios
        fits = [psis(ratios[:s], tail_length=m) if ratios[:s].max() > -np.inf else None for m, s in self.SIZES.items()]
        return [fit if fit and fit.status == Status.FITTED else None for fit in fits]

    def replicate(self, numbers: range, progress: Progress = no_progress) -> Floats:
        """Return k-hat by (replication, M, [plain, regularised])."""
        out = np.full((len(numbers), len(self.SIZES), 2), np.nan)
        for i, (number, part) in enumerate(in_steps(numbers, progress)):
            for m, fit in enumerate(self._fits(number, part)):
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
                profile, exact = (_posterior(self._first_fits[m], bool(r), flag) for flag in (False, True))
                posteriors.append(Curve(f"{name}, profile", *profile, role="run", group=name))
                posteriors.append(Curve.reference(f"{name}, exact", *exact, name))
            charts[f"spread-{length}"] = _with_true_k(spread, k)
            charts[f"posterior-{length}"] = _with_true_k(posteriors, k)
        charts["joint"] = _joint(self._first_fits[0])
        together = [_histogram(f"M = {length}", results[:, m, 1]) for m, length in enumerate(self.SIZES)]
        return charts | {"spread": _with_true_k(together, k)}


def _with_true_k(densities: list[Curve], k: float | None) -> list[Curve]:
    """Add a vertical line at the true k, if that is known."""
    top = np.fmax.reduce(np.concatenate([density.y for density in densities]))
    return densities if k is None else [*densities, Curve.reference("true k", [k, k], [0, top])]


def _posterior(fit: PsisResult | None, regularise: bool, exact: bool) -> tuple[Floats, Floats]:
    if fit is None:
        return np.full(1, np.nan), np.full(1, np.nan)
    posterior = k_posterior(fit.tail.excesses, regularise=regularise, exact=exact)
    visible = posterior.density > posterior.density.max() / 300
    return posterior.k[visible], posterior.density[visible]


def _histogram(name: str, values: Floats) -> Curve:
    finite = values[np.isfinite(values)]
    if finite.size < 2 or not np.ptp(finite):
        return Curve.simulated(name, [np.nan], np.full((3, 1), np.nan))
    bins = min(20, int(np.sqrt(finite.size)) + 2)
    pad = np.ptp(finite) / bins
    edges = np.linspace(finite.min() - pad, finite.max() + pad * 1.001, bins + 3)
    density = with_interval(lambda sample: np.histogram(sample, edges, density=True)[0], finite)
    return Curve.simulated(name, (edges[1:] + edges[:-1]) / 2, density)


def _joint(fit: PsisResult | None) -> list[Curve]:
    roles = {"likelihood": "run", "posterior": "estimate", "profile": "theory", "quadrature points": "data"}
    lines = surface(fit.tail.excesses) if fit else dict.fromkeys([*roles, "estimate"], np.full((2, 1), np.nan))
    curves = [Curve(name, lines[name][0], lines[name][1], role=role) for name, role in roles.items()]
    return [*curves, Curve("estimate", lines["estimate"][0], lines["estimate"][1], role="data", group="psis")]
