"""The numbers of a diagnosis or a comparison, as rows of text."""

import numpy as np

from ..base.formatting import rough_count, shorten, with_error
from ..base.trust import level_name
from ..base.verdicts import Verdict
from ..cross_validation.comparison import Comparison
from ..diagnosis.results import PointwiseDiagnosis, WeightsDiagnosis
from ..importance.rules_of_thumb import is_imprecise_refit
from .advice import HEADLINES
from .layout import Rows

_WORST_SHOWN = 3
_METHOD_NAMES = {"psis": "PSIS", "tis": "truncated IS", "is": "self-normalised IS"}


def estimate_rows(diagnosis: WeightsDiagnosis | PointwiseDiagnosis, *, verbose: bool = False) -> Rows:
    """Return the estimates with their errors under a header row, or no rows if nothing is estimated."""
    if isinstance(diagnosis, WeightsDiagnosis):
        rows = [
            [f"mean ({name})", *with_error(estimate.value, estimate.mcse)]
            for method, name in _METHOD_NAMES.items()
            if (estimate := diagnosis.estimates.get(method)) and (verbose or method == "psis")
        ]
        return [["", "Estimate", "MCSE"], *rows] if rows else []
    if (loo := diagnosis.loo) is None:
        return []
    se = _stored(loo.se, ",.1f") if diagnosis.count > 1 else ""
    return [["", "Estimate", "SE"], ["elpd_loo", f"{loo.elpd:,.1f}", se], ["p_loo", _stored(loo.p_loo, ",.1f"), ""]]


def diagnostic_rows(diagnosis: WeightsDiagnosis | PointwiseDiagnosis, *, verbose: bool = False) -> Rows:
    """Return the names and values of the diagnostics. A log-likelihood has these only in the long report."""
    if isinstance(diagnosis, WeightsDiagnosis):
        return _diagnostics_of_weights(diagnosis, verbose)
    loo, result, rows = diagnosis.loo, diagnosis.result, []
    if loo and not verbose:
        return []
    if loo:
        caution = "" if diagnosis.trusted or np.isnan(loo.mcse) else " (the true error may be larger)"
        rows.append(["MCSE of elpd", _stored(loo.mcse, ".2g") + caution])
    fitted = np.flatnonzero(~np.isnan(result.k_hat))
    if largest := fitted[np.argsort(-result.k_hat[fitted], kind="stable")[: _WORST_SHOWN if verbose else 1]].tolist():
        rows.append(["largest k-hat", ", ".join(_k_hat_at(diagnosis, index) for index in largest)])
    ess = diagnosis.smallest_ess
    rows.append(["smallest ESS", "not stored" if np.isnan(ess) else f"{ess:,.0f} of {result.draws:,} draws"])
    if verbose:
        levels = diagnosis.levels.tolist()
        counts = (f"{levels.count(level):,} {level_name(level)}" for level in HEADLINES if level in levels)
        rows.append(["observations" if loo else "columns", ", ".join(counts)])
    return rows


def _diagnostics_of_weights(diagnosis: WeightsDiagnosis, verbose: bool) -> Rows:
    rows = [["ESS", f"{diagnosis.psis.ess:,.0f} of {diagnosis.draws:,} draws"]]
    if diagnosis.posterior:
        low, high = diagnosis.posterior.interval
        rows.insert(0, ["k-hat", f"{diagnosis.k_hat:.2f} (90% interval {low:.2f} to {high:.2f})"])
        if verbose and (diagnosis.verdict == Verdict.MORE_DRAWS or diagnosis.trusted):
            rows.append(["draws needed", rough_count(diagnosis.figures()["minimum_draws"])])
    return rows


def _stored(value: float, spec: str) -> str:
    """Format a number that another program's saved result may lack."""
    return "not stored" if np.isnan(value) else format(value, spec)


def _k_hat_at(diagnosis: PointwiseDiagnosis, index: int) -> str:
    text = f"{diagnosis.result.k_hat[index]:.2f} for {diagnosis.evidence.name(index)}"
    return f"{text} ({exact})" if (exact := describe_exact_value(diagnosis, index)) else text


def describe_exact_value(diagnosis: PointwiseDiagnosis, index: int) -> str:
    """Describe an observation whose estimate was replaced by a refit or an exact value. Return "" for any other."""
    if not (diagnosis.loo and diagnosis.loo.exact[index]):
        return ""
    return "a rough refit" if is_imprecise_refit(diagnosis.loo.mcse_i[index]) else "now exact"


def failing_rows(diagnosis: PointwiseDiagnosis) -> Rows:
    """Return the k-hat and the ESS of the worst few columns whose k-hat is too high."""
    result, rows = diagnosis.result, []
    failing = np.flatnonzero((diagnosis.verdicts != Verdict.RELIABLE) & (result.k_hat > result.threshold))
    for index in failing[np.argsort(-result.k_hat[failing], kind="stable")[:_WORST_SHOWN]].tolist():
        ess = "" if np.isnan(result.ess[index]) else f"ESS {result.ess[index]:,.0f}"
        remark = (
            "(only needs more draws)" if diagnosis.verdicts[index] == Verdict.MORE_DRAWS != diagnosis.verdict else ""
        )
        rows.append([diagnosis.evidence.name(index), f"k-hat {result.k_hat[index]:.2f}", ess, remark])
    return rows


def matching_rows(diagnosis: PointwiseDiagnosis, most: int) -> Rows:
    """Return what moment matching did to each of the `most` observations whose k-hat was highest."""
    if (loo := diagnosis.loo) is None:
        return []
    rows = []
    for history in sorted(loo.trails, key=lambda history: -history.k_hats[0])[:most]:
        index = history.observation
        change = f"k-hat {history.k_hats[0]:.2f} to {history.k_hats[-1]:.2f}" if history.steps else "no step helped"
        if history.steps and np.isfinite(history.elpd_before):
            change += f", elpd {history.elpd_before:.2f} to {loo.elpd_i[index]:.2f}"
        if loo.verdict_i[index] != Verdict.RELIABLE:
            change += "; still flagged"
        rows.append([f"{diagnosis.evidence.name(index)}: {describe_exact_value(diagnosis, index) or change}"])
    return [*rows, [f"and {len(loo.trails) - most:,} more"]] if len(loo.trails) > most else rows


def comparison_rows(comparison: Comparison, *, verbose: bool = False) -> Rows:
    """Return a header and a row for each model. The differences are left out if the models cannot be ranked."""
    columns = ["elpd", "se", "p_loo"] if verbose else ["elpd", "se"]
    if comparison.ranked:
        columns += ["elpd_diff", "se_diff", "p_worse", "weight"] if verbose else ["elpd_diff", "se_diff", "weight"]

    def cell(value: float, column: str) -> str:
        return "" if np.isnan(value) else f"{value:z,.{2 if column in ('p_worse', 'weight') else 1}f}"

    rows = [["model", *columns, "verdict"]]
    for model in comparison.models:
        numbers = [cell(getattr(model, column), column) for column in columns]
        rows.append([shorten(str(model.name)), *numbers, level_name(model.trust.level)])
    return rows
