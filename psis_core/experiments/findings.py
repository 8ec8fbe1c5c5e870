"""What each experiment found, in a sentence that is read off its leading chart."""

from collections.abc import Callable

import numpy as np

from ..base.formatting import count_in_words, counted
from ..base.thresholds import BIAS_THRESHOLD
from .k_studies import MOMENT_NAMES
from .study import Charts, Curve

_UNKNOWN = "Nothing can be said yet: these runs give no finite value."
_NAMES = {"is": "IS", "tis": "TIS", "psis": "PSIS", "psisa": "PSISa"}


def finding(experiment: str, curves: list[Curve], charts: Charts) -> str:
    """`curves` are those of the leading chart, among all the `charts`."""
    if experiment == "proteins":
        return _proteins(charts)
    by_name = {each.name: _finite(each) for each in curves}
    try:
        return _FINDINGS[experiment]({name: each for name, each in by_name.items() if each.x.size})
    except KeyError:
        return _UNKNOWN


def finding_of_chart(chart: str | None, charts: Charts) -> str | None:
    """For the few other charts that have a sentence of their own, where a link puts them in the lead."""
    if chart == "rates-psisa":
        return _moment_rates({each.name: _finite(each) for each in charts[chart]}, "PSISa")
    return _protein_mcse(charts) if chart == "mcse-by-k" else None


def _finite(curve: Curve) -> Curve:
    known = np.isfinite(curve.x) & np.isfinite(curve.y)
    return Curve(curve.name, curve.x[known], curve.y[known])


def _methods(curves: dict[str, Curve]) -> str:
    errors = {name: curves[key].y[-1] for key, name in _NAMES.items() if key in curves}
    listed = ", ".join(f"{errors[name]:.2g} for {name}" for name in sorted(errors, key=errors.__getitem__))
    return f"With {curves['psis'].x[-1]:,.0f} draws the RMSE is, best first: {listed}."


def _error_bars(curves: dict[str, Curve]) -> str:
    k_hat, honesty = curves["psis"].x, curves["psis"].y
    points = sorted(
        {int(k_hat.argmin()), int(np.abs(k_hat - BIAS_THRESHOLD).argmin()), int(k_hat.argmax())}, key=k_hat.item
    )
    return (
        "The MCSE of PSIS is "
        + ", ".join(
            f"{honesty[i]:.0%}{' of its true error' * (i == points[0])} at a k-hat of {k_hat[i]:.2f}" for i in points
        )
        + "."
    )


def _dimension(curves: dict[str, Curve]) -> str:
    def told(curve: Curve) -> str:
        over, end = curve.x[curve.y > BIAS_THRESHOLD], f"{curve.y[-1]:.2f} at D = {curve.x[-1]:,.0f}"
        return (
            f"first exceeds {BIAS_THRESHOLD} at D = {over[0]:,.0f}, and is {end}"
            if over.size
            else f"never exceeds {BIAS_THRESHOLD}, and is {end}"
        )

    joint = f" With a joint t it {told(curves['joint t'])}." if "joint t" in curves else ""
    return f"With independent coordinates, the mean k-hat {told(curves['independent'])}.{joint}"


def _draws_needed(curves: dict[str, Curve]) -> str:
    if "psis" not in curves:
        return "For none of these proposals does the RMSE of PSIS cross 0.1 within the sample sizes that were run."
    k, draws = curves["psis"].x, curves["psis"].y
    points = ", and ".join(f"about {count_in_words(draws[i])} draws at k = {k[i]:.2g}" for i in sorted({0, k.size - 1}))
    return f"For an RMSE of 0.1, PSIS needs {points}."


def _rate(curves: dict[str, Curve]) -> str:
    k, rate = curves["psis"].x, curves["psis"].y
    points = sorted({int(k.argmin()), int(np.abs(k - 0.5).argmin()), int(k.argmax())}, key=k.item)
    return "The error of PSIS falls at the rate " + ", ".join(f"{rate[i]:.2f} at k = {k[i]:.2g}" for i in points) + "."


def _certainty(curves: dict[str, Curve]) -> str:
    def spread(curve: Curve) -> float:
        return float(np.sqrt(np.cov(curve.x, aweights=curve.y, ddof=0)))

    tails = [f"{spread(curve):.2f} at {name}" for name, curve in curves.items() if name.startswith("M = ")]
    return f"From run to run, k-hat has a standard deviation of about {', '.join(tails)}." if tails else _UNKNOWN


def _calibration(curves: dict[str, Curve]) -> str:
    alone, checked = (curves[name].y[curves[name].x == 4][0] for name in ("k-hat alone", "every check"))
    return (
        f"Of the estimates that k-hat alone accepts, {alone:.1f}% are over 4 MCSE off; of those that pass every "
        f"check, {checked:.1f}%."
    )


def _stack_loss(curves: dict[str, Curve]) -> str:
    error = curves["psis"].y
    worst, second = np.argsort(-np.abs(error))[:2]
    side = "high" if error[worst] > 0 else "low"
    return (
        f"PSIS-LOO is farthest from exact at day {worst + 1}, {abs(error[worst]):.3f} too {side} on average; no "
        f"other day is over {abs(error[second]):.3f} off."
    )


def _galaxy(curves: dict[str, Curve]) -> str:
    plain, weighted = curves["no weights"], curves["psis"]
    return (
        f"With {plain.x[-1]:,.0f} draws, the divergence from MCMC is {plain.y[-1]:.2g} without weights, and "
        f"{weighted.y[-1]:.2g} with PSIS."
    )


def _moment_rates(curves: dict[str, Curve], method: str = "PSIS") -> str:
    k, rate = (
        np.concatenate([getattr(curves[name], axis) for name in MOMENT_NAMES if name in curves] or [[]])
        for axis in "xy"
    )
    ranges = {
        "under 0.5": k < 0.5,
        "from 0.5 to 0.7": (k >= 0.5) & (k <= BIAS_THRESHOLD),
        "above 0.7": k > BIAS_THRESHOLD,
    }
    told = [f"{rate[within].mean():.2f} where it is {name}" for name, within in ranges.items() if within.any()]
    return f"By the k-hat of each moment, the rate of {method} averages {', '.join(told)}." if told else _UNKNOWN


def _largest_weights(curves: dict[str, Curve]) -> str:
    told = [f"{curves[key].y[0]:,.3g} for {name}" for key, name in _NAMES.items() if curves[key].x[0] == 1]
    return (
        f"Over the middle 90% of runs, the largest weight varies by a factor of {', '.join(told)}."
        if told
        else _UNKNOWN
    )


def _pair_weights(curves: dict[str, Curve]) -> str:
    told = ", ".join(f"from {each.y[0]:,.0f} to {each.y[-1]:,.0f} for {name}" for name, each in curves.items())
    return f"From 100 to 100,000 draws, the largest ratio typically grows {told}."


def _protein_mcse(charts: Charts) -> str:
    honesty, high = _finite(charts["mcse-by-k"][0]), charts["high-k"][0].x.size
    if honesty.x.size < 2:
        return _UNKNOWN
    few = f" With only {counted(high, 'high k-hat')}, chance sways the second: run more proteins." * (high < 100)
    return (
        f"With Gaussian errors, the MCSE is {honesty.y[0]:.2f} times the true error where k-hat is about "
        f"{honesty.x[0]:.2f}, and {honesty.y[-1]:.2f} times where it is about {honesty.x[-1]:.2f}.{few}"
    )


def _proteins(charts: Charts) -> str:
    (plain, robust, _), (gain, unmixed, _) = charts["high-k"], charts["gain"]
    assert gain.high is not None
    worst, sound = [np.abs(each.y).max() for each in charts["missed"][:2]], ~np.isin(gain.x, unmixed.x)
    aside = f", leaving out {unmixed.x.size:,} whose chains have not converged" * bool(unmixed.x.size)
    return (
        f"In {counted(gain.x.size, 'protein')}, Gaussian errors leave {counted(plain.x.size, 'k-hat')} above 0.7, and "
        f"Student-t errors {robust.x.size:,}. Student-t predicts better for {np.sum(gain.y[sound] > 0):,}, and worse "
        f"by 2 SE for {np.sum(gain.high[sound] < 0):,}{aside}. A Gaussian elpd is up to {worst[0]:.1f} off by "
        f"PSIS-LOO, and {worst[1]:.1f} by PSIS-LOO+."
    )


_FINDINGS: dict[str, Callable[[dict[str, Curve]], str]] = {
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
