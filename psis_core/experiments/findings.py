"""The result of each experiment in a sentence or two, read off its main chart."""

from collections.abc import Callable, Iterable

import numpy as np

from ..base.formatting import counted, rough_count
from ..base.thresholds import BIAS_THRESHOLD
from ..importance import weighted
from .k_studies import MOMENT_NAMES
from .study import Charts, Curve

_NO_RESULT = "There is no result yet, because these replications give no finite value."
_METHOD_NAMES = {"is": "IS", "tis": "TIS", "psis": "PSIS", "psisa": "PSISa"}

Curves = dict[str, Curve]


def finding(experiment: str, curves: list[Curve], charts: Charts) -> str:
    """Return the result of an experiment, given the `curves` of its main chart and all its `charts`."""
    if experiment == "proteins":
        return _proteins(charts)
    try:
        return _FINDINGS[experiment](_finite_points(curves))
    except KeyError:  # A curve that the sentence needs has no finite point.
        return _NO_RESULT


def finding_of_chart(chart: str | None, charts: Charts) -> str | None:
    """Return the result that another chart shows, or None if that chart has no sentence of its own."""
    if chart == "rates-psisa":
        return _moment_rates(_finite_points(charts[chart]), "PSISa")
    return _protein_mcse(charts) if chart == "mcse-by-k" else None


def _finite_points(curves: list[Curve]) -> Curves:
    """Return the curves by name, with only their finite points. A curve that has none is left out."""
    by_name = {}
    for curve in curves:
        if (finite := np.isfinite(curve.x) & np.isfinite(curve.y)).any():
            by_name[curve.name] = Curve(curve.name, curve.x[finite], curve.y[finite])
    return by_name


def _joined(phrases: Iterable[str]) -> str:
    *others, last = phrases
    return f"{', '.join(others)} and {last}" if others else last


def _ends_and_nearest(curve: Curve, middle: float) -> list[tuple[float, float]]:
    """Return the points with the smallest x, the x nearest to `middle` and the largest x."""
    indices = {int(curve.x.argmin()), int(np.abs(curve.x - middle).argmin()), int(curve.x.argmax())}
    return sorted((curve.x[i], curve.y[i]) for i in indices)


def _methods(curves: Curves) -> str:
    rmse = {name: curves[method].y[-1] for method, name in _METHOD_NAMES.items() if method in curves}
    best_first = (f"{rmse[name]:.2g} for {name}" for name in sorted(rmse, key=rmse.__getitem__))
    return f"With {curves['psis'].x[-1]:,.0f} draws, the RMSE is {_joined(best_first)}. Lower is better."


def _error_bars(curves: Curves) -> str:
    points = _ends_and_nearest(curves["psis"], BIAS_THRESHOLD)
    shares = _joined(f"{share:.0%} at a k-hat of {k_hat:.2f}" for k_hat, share in points)
    return f"The MCSE of PSIS should be 100% of its RMSE. It is {shares}."


def _dimension(curves: Curves) -> str:
    def course(curve: Curve) -> str:
        too_high = curve.x[curve.y > BIAS_THRESHOLD]
        end = f"is {curve.y[-1]:.2f} at D = {curve.x[-1]:,.0f}"
        if too_high.size:
            return f"first exceeds {BIAS_THRESHOLD} at D = {too_high[0]:,.0f}, and {end}"
        return f"never exceeds {BIAS_THRESHOLD}, and {end}"

    joint = f" With a joint t distribution, it {course(curves['joint t'])}." if "joint t" in curves else ""
    return f"With independent coordinates, the mean k-hat {course(curves['independent'])}.{joint}"


def _draws_needed(curves: Curves) -> str:
    if "psis" not in curves:
        return "The RMSE of PSIS does not cross 0.1 for any of these proposals, within the sample sizes that were run."
    k, draws = curves["psis"].x, curves["psis"].y
    needs = _joined(f"about {rough_count(draws[i])} draws at k = {k[i]:.2g}" for i in sorted({0, k.size - 1}))
    return f"To reach an RMSE of 0.1, PSIS needs {needs}."


def _rate(curves: Curves) -> str:
    rates = _joined(f"{rate:.2f} at k = {k:.2g}" for k, rate in _ends_and_nearest(curves["psis"], 0.5))
    return f"The convergence rate of PSIS is {rates}."


def _certainty(curves: Curves) -> str:
    spreads = [
        f"{weighted.sd(histogram.x, histogram.y / histogram.y.sum()):.2f} for {name}"
        for name, histogram in curves.items()
        if name != "true k"
    ]
    if not spreads:
        return _NO_RESULT
    return f"From one replication to the next, k-hat has a standard deviation of about {_joined(spreads)}."


def _calibration(curves: Curves) -> str:
    alone, checked = (curves[name].y[curves[name].x == 4][0] for name in ("k-hat alone", "every check"))
    return (
        f"Of the estimates that pass the k-hat check, {alone:.1f}% are more than 4 MCSEs from the truth. Of those that "
        f"pass every check, {checked:.1f}% are."
    )


def _stack_loss(curves: Curves) -> str:
    error = curves["psis"].y
    worst, second = np.argsort(-np.abs(error))[:2]
    direction = "high" if error[worst] > 0 else "low"
    return (
        f"PSIS-LOO is least accurate for day {worst + 1}, whose elpd is {abs(error[worst]):.3f} too {direction} on "
        f"average. The mean error of every other day is at most {abs(error[second]):.3f}."
    )


def _galaxy(curves: Curves) -> str:
    unweighted, smoothed = curves["no weights"], curves["psis"]
    return (
        f"With {unweighted.x[-1]:,.0f} draws, the KL divergence from the MCMC result is {unweighted.y[-1]:.2g} without "
        f"weights and {smoothed.y[-1]:.2g} with PSIS weights."
    )


def _moment_rates(curves: Curves, method: str = "PSIS") -> str:
    moments = [curves[name] for name in MOMENT_NAMES if name in curves]
    if not moments:
        return _NO_RESULT
    k_hat, rate = np.concatenate([(moment.x, moment.y) for moment in moments], axis=1)
    ranges = {
        "below 0.5": k_hat < 0.5,
        "from 0.5 to 0.7": (k_hat >= 0.5) & (k_hat <= BIAS_THRESHOLD),
        "above 0.7": k_hat > BIAS_THRESHOLD,
    }
    rates = (f"{rate[inside].mean():.2f} for k-hat {name}" for name, inside in ranges.items() if inside.any())
    return f"The convergence rate of {method} averages {_joined(rates)}."


def _largest_weights(curves: Curves) -> str:
    factors = [f"{curves[key].y[0]:,.3g} for {name}" for key, name in _METHOD_NAMES.items() if curves[key].x[0] == 1]
    if not factors:
        return _NO_RESULT
    return f"Over the middle 90% of replications, the largest weight varies by a factor of {_joined(factors)}."


def _pair_weights(curves: Curves) -> str:
    growth = _joined(f"from {curve.y[0]:,.0f} to {curve.y[-1]:,.0f} ({name})" for name, curve in curves.items())
    return f"Between 100 and 100,000 draws, the median of the largest ratio grows {growth}."


def _protein_mcse(charts: Charts) -> str:
    ratio, high_count = _finite_points(charts["mcse-by-k"]).get("Gaussian"), charts["high-k"][0].x.size
    if ratio is None or ratio.x.size < 2:
        return _NO_RESULT
    caution = f" The last figure is uncertain, with only {counted(high_count, 'high k-hat')}. Run more proteins."
    return (
        f"In the Gaussian model, the MCSE is {ratio.y[0]:.2f} times the RMSE where k-hat is about {ratio.x[0]:.2f}, "
        f"and {ratio.y[-1]:.2f} times the RMSE where k-hat is about {ratio.x[-1]:.2f}."
    ) + (caution if high_count < 100 else "")


def _proteins(charts: Charts) -> str:
    (high_gaussian, high_student, _), (gain, not_converged, _) = charts["high-k"], charts["gain"]
    assert gain.high is not None
    loo_error, loo_plus_error = (np.abs(errors.y).max() for errors in charts["missed"][:2])
    converged = ~np.isin(gain.x, not_converged.x)
    better, worse = int(np.sum(gain.y[converged] > 0)), int(np.sum(gain.high[converged] < 0))
    left_out = "" if converged.all() else f", leaving out {not_converged.x.size:,} whose chains have not converged"
    return (
        f"Across {counted(gain.x.size, 'protein')}, the Gaussian model has {counted(high_gaussian.x.size, 'k-hat')} "
        f"above 0.7 and the Student-t model has {high_student.x.size:,}. The Student-t model predicts better for "
        f"{counted(better, 'protein')} and worse by over 2 standard errors for "
        f"{worse or 'none'}{left_out}. The largest error in a Gaussian model's elpd is "
        f"{loo_error:.1f} with PSIS-LOO and {loo_plus_error:.1f} with PSIS-LOO+."
    )


_FINDINGS: dict[str, Callable[[Curves], str]] = {
    "methods": _methods,
    "error-bars": _error_bars,
    "dimension": _dimension,
    "draws-needed": _draws_needed,
    "rate": _rate,
    "certainty": _certainty,
    "calibration": _calibration,
    "moment-rates": _moment_rates,
    "largest-weights": _largest_weights,
    "pair-weights": _pair_weights,
    "stack-loss": _stack_loss,
    "galaxy": _galaxy,
}
