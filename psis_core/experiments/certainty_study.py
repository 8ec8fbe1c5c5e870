"""How well k-hat knows k, and what one fit looks like from the inside."""

from functools import cached_property

import numpy as np

from ..base.types import Floats, Progress, no_progress, part_of
from ..base.verdicts import Status
from ..distributions import true_k
from ..distributions.sampling import grow
from ..importance.pareto import fit_pareto
from ..importance.pareto_posterior import k_posterior
from ..importance.pareto_surface import surface
from ..importance.smoothing import PsisResult, psis
from .study import Charts, Curve, Study, banded, curve, theory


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
        charts["joint"] = _joint(self._first_fits[0])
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


def _joint(fit: PsisResult | None) -> list[Curve]:
    roles = {
        "likelihood": "run",
        "posterior": "estimate",
        "profile": "theory",
        "quadrature points": "data",
        "estimate": "data",
    }
    lines = surface(fit.tail.excesses) if fit else dict.fromkeys(roles, np.full((2, 1), np.nan))
    groups = {"estimate": "psis"}
    return [
        Curve(name, lines[name][0], lines[name][1], role=role, group=groups.get(name, ""))
        for name, role in roles.items()
    ]
