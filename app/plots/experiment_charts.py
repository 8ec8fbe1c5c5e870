"""The words of the Experiments page: each experiment's introduction, and its charts' titles, axes and legends."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from psis_core.experiments.certainty_study import Certainty
from psis_core.experiments.weight_studies import SIZES, UNIVARIATE

from ..markup.palette import METHODS


@dataclass(frozen=True)
class Chart:
    """The title and the axes of one chart."""

    title: str
    x: str
    y: str
    log: str = ""
    """The axes that are logarithmic: "x", "y" or "xy"."""
    y_max: float = float("inf")
    """Where the y axis is cut off."""
    x_ticks: tuple[int, ...] = ()
    x_group: str = ""
    """Charts of one group have the same x range, so that they can be compared."""
    bars: str = ""
    """The legend label of the bars, if they do not show the simulation error."""
    if_empty: str = ""
    """What the chart says while it has no points."""
    clickable: bool = False
    """Whether each point is a protein that can be clicked."""


@dataclass(frozen=True)
class Description:
    """Everything that the page says about one experiment, apart from its result."""

    title: str
    introduction: str
    in_the_paper: str
    charts: dict[str, Chart]
    """By their names in links and in the CSV. The first is the main chart."""
    legend: Mapping[str, str] = field(default_factory=dict)
    """The label of each curve whose name in the CSV is not clear enough for a legend."""


_DRAWS, _RMSE, _RATE = "Number of draws S", "RMSE", "Convergence rate"
_K = "Pareto shape k (mean k-hat, if the ratios are not exactly Pareto)"
_RANK, _PROTEIN, _VELOCITY = "Rank (1 is the largest)", "Protein, in the order of the table", "Velocity (1,000 km/s)"
_GAIN, _GAIN_PLUS = "Gain in elpd, by PSIS-LOO", "Gain in elpd, by PSIS-LOO+"
_THRESHOLD = {"0.7": "threshold of 0.7"}
_RATE_EXPLAINED = "A convergence rate of 1 means that four times the draws halve the RMSE, and a lower rate is slower."


def _per_method(prefix: str, chart: Chart, methods: Iterable[str] = METHODS) -> dict[str, Chart]:
    """Return a copy of the chart for each method, with the method's label in place of the {} in its title."""
    return {f"{prefix}-{name}": replace(chart, title=chart.title.format(METHODS[name].label)) for name in methods}


def _excess(proposal: str) -> Chart:
    return Chart(f"How does PSIS correct the {proposal} proposal?", _VELOCITY, "Density minus MCMC density")


def _by_dimension(title: str, y: str, log: str = "x", y_max: float = float("inf")) -> Chart:
    return Chart(title, "Dimension D", y, log, y_max, x_ticks=(1, 4, 16, 64, 256, 1024))


def _divergence(proposal: str) -> Chart:
    return Chart(f"How close to MCMC is the {proposal} proposal?", _DRAWS, "Mean KL divergence from MCMC", "xy")


def _k_hat_histogram(title: str) -> Chart:
    return Chart(title, "k-hat", "Density", x_group="k-hat")


def _charts_of_tail(length: int) -> dict[str, Chart]:
    posterior = f"What does one tail of {length} ratios say about k?"
    return {
        f"spread-{length}": _k_hat_histogram(f"How much does k-hat vary when M = {length}?"),
        f"posterior-{length}": Chart(posterior, "Pareto shape k", "Posterior density", x_group="k"),
    }


def _charts_of_size(draws: int) -> dict[str, Chart]:
    return {
        f"by-theta-{draws}": Chart(f"Where are the large ratios in one sample of {draws:,}?", "θ", "Ratio"),
        f"by-rank-{draws}": Chart(f"How large are the top ratios of {draws:,} draws?", _RANK, "Median ratio", "xy"),
    }


DESCRIPTIONS = {
    "methods": Description(
        "1. Comparing four methods",
        "Each replication draws a new sample and estimates one quantity in four ways. Importance sampling (IS, "
        "self-normalised for means) has little bias but a high variance. Truncating the weights (TIS) lowers the "
        "variance but adds bias, and Pareto smoothing (PSIS) is a compromise. PSISa smooths all the weights, which is "
        "valid only if all the ratios follow a Pareto distribution. RMSE is the root mean square error.",
        "With the exponential example, these charts are Figures 1, 13 and 14 of the PSIS paper. Other examples give "
        "Figures 21 and 24.",
        {
            "rmse": Chart("How large is each method's error?", _DRAWS, _RMSE, "xy"),
            "relative": Chart("How does each method compare with PSIS?", _DRAWS, "RMSE ÷ RMSE of PSIS", "xy"),
            "bias": Chart("How biased is each method?", _DRAWS, "Bias (mean error)", "x"),
            "sd": Chart("How much do the estimates vary?", _DRAWS, "Standard deviation", "xy"),
            **_per_method("paths", Chart("How do single replications of {} behave?", _DRAWS, "Estimate", "x")),
        },
        {"truth": "true value"},
    ),
    "error-bars": Description(
        "2. Is the error bar wide enough?",
        "An error bar is based on the Monte Carlo standard error (MCSE), which should equal the root mean square error "
        "(RMSE) over many replications. Here the proposal is made steadily worse, by raising its rate, its location or "
        "the dimension. The MCSE becomes too small as the tail of the ratios gets heavier, and this starts before "
        "k-hat reaches 0.7.",
        "With the exponential example, the charts of single methods are Figures 15 to 17 of the PSIS paper. Other "
        "examples give Figures 22 and 25.",
        {
            "honesty": Chart("At which k-hat does the MCSE become too small?", "Mean k-hat", "Mean MCSE ÷ RMSE"),
            **_per_method(
                "honesty",
                Chart("Does the MCSE of {} match its RMSE?", _DRAWS, "RMSE and mean MCSE", "xy"),
                ("psis", "is", "tis", "psisa"),
            ),
        },
        {"honest": "MCSE equals RMSE"},
    ),
    "dimension": Description(
        "3. Failure in high dimensions",
        "A small mismatch between the target and the proposal multiplies over many coordinates. In the paper's "
        "example, the proposal has independent Student-t coordinates. Its ratios are bounded, but the bound soon "
        "becomes too large to help, and k-hat detects the failure. A joint (multivariate) t proposal still works.",
        "With the example “High dimensions”, these charts are Figure 5 of the PSIS paper.",
        {
            "k-by-dim": _by_dimension("At which dimension does k-hat exceed 0.7?", "Mean k-hat"),
            "ess-by-dim": _by_dimension("How many draws are effective?", "Effective sample size (ESS)", "xy"),
            "rate-by-dim": _by_dimension("How fast does the error fall with more draws?", _RATE),
            "bound-by-dim": _by_dimension(
                "Does the largest ratio come near its bound?", "Mean log₁₀ of the largest ratio", y_max=14
            ),
        },
        {
            **_THRESHOLD,
            "independent": "independent coordinates",
            "independent, from k-hat": "independent, predicted from k-hat",
            "joint t, from k-hat": "joint t, predicted from k-hat",
        },
    ),
    "draws-needed": Description(
        "4. How many draws are needed?",
        "This experiment finds how many draws give an accurate normalising constant, as the tail of the ratios gets "
        "heavier. The paper's rule in k gives the right order of magnitude. A rule based on the Kullback-Leibler (KL) "
        "divergence asks for far too few draws. A point is missing if 10 draws are enough, or if S draws are not.",
        "The RMSE chart reproduces Figures 2 and 11 of the PSIS paper, and the other chart reproduces Figure 3.",
        {
            "needed-rmse": Chart("How many draws give an RMSE of 0.1?", _K, "Draws needed", "y"),
            "needed-l1": Chart("How many draws keep 99% of absolute errors below 0.25?", _K, "Draws needed", "y"),
        },
        {"10^(1/(1−k))": "the paper's rule, 10^(1/(1−k))", "exp(KL)": "the KL rule, exp(KL)"},
    ),
    "rate": Description(
        "5. The convergence rate",
        f"{_RATE_EXPLAINED} The rate is measured by comparing the root mean square error (RMSE) of PSIS at S / 2 and "
        "at S draws. It falls gradually as the tail gets heavier, with no sudden change at k = 0.5.",
        "This chart reproduces Figures 4 and 12 of the PSIS paper.",
        {"rate-by-k": Chart("How fast does the error of PSIS fall with more draws?", _K, _RATE)},
    ),
    "certainty": Description(
        "6. How precise is k-hat?",
        "k-hat is estimated from the M largest ratios, so it varies from sample to sample. Tails of M = 20, 100 and "
        "1000 ratios come from samples of 100, 1,111 and 111,111 draws. The further charts show the effect of "
        "regularisation, which pulls k-hat towards 0.5, and what a single sample says about k.",
        "The charts of the likelihood and of the posterior densities are Figure 27 of the PSIS paper.",
        {
            "spread": _k_hat_histogram("How much does k-hat vary between replications?"),
            "joint": Chart(
                "Which Pareto parameters fit one tail of 20 ratios?", "k ÷ σ, times the mean excess", "Pareto shape k"
            ),
            **{name: chart for length in Certainty.SIZES for name, chart in _charts_of_tail(length).items()},
        },
        {
            "plain": "not regularised",
            "plain, profile": "not regularised, profile approximation",
            "plain, exact": "not regularised, exact",
            "regularised, profile": "regularised, profile approximation",
            "likelihood": "likelihood contours",
            "posterior": "posterior contours",
            "profile": "best k for each k ÷ σ",
            "quadrature points": "points that the fit averages",
            "estimate": "estimate, not regularised",
        },
    ),
    "calibration": Description(
        "7. Can the verdict be trusted?",
        "Each replication solves 20 random problems whose answers are known. Four are easy. The other 16 have all "
        "kinds of target and proposal, and up to S draws. Among those, k-hat alone accepts some estimates that are "
        "many Monte Carlo standard errors (MCSEs) from the truth. The other checks reject most of these, along with "
        "some good estimates, and rarely reject an easy problem.",
        "This experiment is not in the PSIS paper.",
        {
            "beyond": Chart(
                "How often does an accepted estimate have a large error?",
                "Absolute error, in MCSEs",
                "Estimates with a larger error (%)",
                "y",
            ),
            "covered": Chart(
                "How often does the 95% interval cover the truth?", _DRAWS, "Coverage if accepted (%)", "x"
            ),
            "accepted": Chart("How many estimates are accepted?", _DRAWS, "Accepted (%)", "x"),
            "kept": Chart(
                "If k-hat passes, how often do the other checks pass?",
                "Problems with at least this many draws",
                "Pass every check (%)",
                "x",
            ),
        },
        {
            "every check": "accepted by every check",
            "k-hat alone": "accepted by k-hat alone",
            "honest error bars": "expected if the MCSE is accurate",
        },
    ),
    "moment-rates": Description(
        "8. Convergence of three estimates",
        "Estimating the mean of θ or θ² can be harder than estimating the normalising constant, so each estimate has "
        f"its own k-hat. {_RATE_EXPLAINED} The rate is measured from the root mean square error (RMSE) at S / 4 and "
        "at S draws.",
        "With the exponential example, these charts are Figure 18 of the PSIS paper. Other examples give Figures 23 "
        "and 26.",
        _per_method(
            "rates",
            Chart("Does k-hat predict the convergence rate of {}?", "Mean k-hat of the estimate", _RATE),
            ("psis", "psisa"),
        ),
    ),
    "largest-weights": Description(
        "9. The largest weights",
        "The largest ratios vary greatly from one sample to the next. IS uses them as they are, and TIS truncates them "
        "at one value. PSIS replaces them with quantiles of a generalised Pareto distribution that is fitted to the "
        "tail, and PSISa fits that distribution to the whole sample.",
        "The charts of single methods are the lower row of Figure 13 of the PSIS paper.",
        {
            "weights-spread": Chart(
                "How much does each weight vary between replications?", _RANK, "95th ÷ 5th percentile", "xy"
            ),
            **_per_method("weights", Chart("How large are the top weights of {}?", _RANK, "Weight", "xy")),
        },
    ),
    "pair-weights": Description(
        "10. Three tails that look alike",
        "The three proposals have a location of 1.5 and a scale of 0.8, and each target is centred on 0. A small "
        "sample cannot tell their tails apart, so all three get about the same k-hat. Only a large sample shows that "
        "the ratios level off when the proposal has heavier tails. Here t7 is Student-t with 7 degrees of freedom.",
        "The charts by θ and by rank are Figures 19 and 20 of the PSIS paper.",
        {
            "top-by-size": Chart("How does the largest ratio grow?", _DRAWS, "Median of the largest ratio", "xy"),
            **{name: chart for draws in SIZES for name, chart in _charts_of_size(draws).items()},
        },
        {
            UNIVARIATE["normal-normal"]: "normal target, normal proposal",
            UNIVARIATE["t20-t21"]: "t20 target, t21 proposal",
            UNIVARIATE["t7-t8"]: "t7 target, t8 proposal",
        },
    ),
    "stack-loss": Description(
        "Case study: stack loss",
        "A linear regression is fitted to 21 days at an ammonia plant (Brownlee 1965). Leave-one-out cross-validation "
        "(LOO) scores how well each day is predicted from the others, as its expected log predictive density (elpd). "
        "PSIS-LOO approximates this without refitting. Day 21 is an outlier with a high k-hat, so PSIS-LOO+ uses its "
        "exact value instead.",
        "The charts of days 1 and 21 are Figure 7 of the PSIS paper.",
        {
            "loo-error": Chart("How far is PSIS-LOO from exact LOO?", "Day", "Mean error in elpd"),
            "loo-data": Chart("How well does the regression fit?", "Fitted stack loss", "Observed stack loss"),
            "loo-k": Chart("Which day has a high k-hat?", "Day", "Mean k-hat"),
            **{
                f"loo-{name}-{day}": Chart(f"How accurate is the {quantity} of day {day}?", _DRAWS, _RMSE, "xy")
                for name, quantity in (("elpd", "elpd"), ("mean", "predictive mean"))
                for day in (1, 21)
            },
        },
        {**_THRESHOLD, "exact": "no error", "MCSE of PSIS": "mean MCSE of PSIS"},
    ),
    "galaxy": Description(
        "Case study: galaxy velocities",
        "A logistic Gaussian process estimates the density of 82 galaxy velocities (Postman, Huchra and Geller 1986). "
        "The proposal approximates the posterior by a normal, or by a split-normal, which has a separate scale on each "
        "side. The Kullback-Leibler (KL) divergence measures how far the estimate is from that of a long MCMC run. "
        "Without weights it soon stops falling, and with weights it keeps falling.",
        "The charts of the KL divergence are Figure 6 of the PSIS paper.",
        {
            "divergence-split-normal": _divergence("split-normal"),
            "galaxy-data": Chart("How are the velocities distributed?", _VELOCITY, "Density"),
            "divergence-continuous-split-normal": _divergence("continuous split-normal"),
            "divergence-normal": _divergence("normal"),
            "excess-split-normal": _excess("split-normal"),
            "excess-normal": _excess("normal"),
            "galaxy-k": Chart("Which proposal has the lowest k-hat?", _DRAWS, "Mean k-hat", "x"),
        },
        {"continuous-split-normal": "continuous split-normal", "MCMC reference": "long MCMC run"},
    ),
    "proteins": Description(
        "Case study: proteins",
        "The level of each protein in breast tumours is regressed on its gene's mRNA and on many microRNAs, once with "
        "Gaussian and once with Student-t errors. Leave-one-out cross-validation (PSIS-LOO) scores each model by its "
        "expected log predictive density (elpd). Outlying tumours give the Gaussian model high k-hats, and PSIS-LOO+ "
        "uses exact values for those. Each replication is one protein.",
        "In the PSIS paper, the k-hats are Figure 8, the MCSE is Figure 9, and the gain from Student-t is Figure 10.",
        {
            "high-k": Chart(
                "Which proteins have k-hats above 0.7? Click a point to open its models.",
                _PROTEIN,
                "k-hat of a tumour",
                if_empty="No k-hat is above 0.7.",
                clickable=True,
            ),
            "mcse-by-k": Chart(
                "Up to which k-hat is the MCSE accurate?", "Mean k-hat of a group of tumours", "MCSE ÷ RMSE"
            ),
            "plus": Chart("Do exact values change the gain from Student-t?", _GAIN_PLUS, _GAIN, clickable=True),
            "gain": Chart(
                "How much better does the Student-t model predict?",
                _PROTEIN,
                _GAIN_PLUS,
                bars="± 2 standard errors",
                clickable=True,
            ),
            "missed": Chart("How accurate is the Gaussian model's elpd?", _PROTEIN, "Error in elpd", clickable=True),
        },
        {
            **_THRESHOLD,
            "honest": "MCSE equals RMSE",
            "a protein": "one protein",
            "equal": "no change",
            "exact": "no error",
        },
    ),
}
