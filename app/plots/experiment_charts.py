"""What each experiment shows, in words."""

from dataclasses import dataclass

from psis_core.experiments.weight_studies import SIZES

from ..markup.palette import METHODS


@dataclass(frozen=True)
class Chart:
    title: str
    x: str
    y: str
    log: str = ""
    """The axes that are logarithmic: "x", "y" or "xy"."""
    top: float = float("inf")
    """Where the y axis is cut off."""
    bars: str = ""
    """What its bars are, if not the simulation's own error."""
    empty: str = ""
    """What to say while it has no point."""


@dataclass(frozen=True)
class Story:
    title: str
    text: str
    figure: str
    """Where the paper has the leading chart."""
    charts: dict[str, Chart]
    """The first leads."""
    dotted: str = "theory"


_S, _D, _K = "Draws S", "Dimension D", "k (mean k-hat, unless the ratios are exactly Pareto)"
_RANK, _PROTEIN = "Rank, largest first", "Protein, in the order of the table"
_TAILS, _VELOCITY = (20, 100, 1000), "Velocity, 1000 km/s"

STORIES = {
    "methods": Story(
        "1. Four methods against S",
        "Each replication draws one sample and estimates from its first S draws. IS has no bias to speak of but "
        "jumps, TIS is steady but biased, and PSIS aims between them. PSISa fits the whole sample, which suits "
        "only ratios that are Pareto throughout. The RMSE is the root mean square error.",
        "With the exponential pair it redraws the paper's Figures 1, 13 and 14, and with others its Figures 21 and 24.",
        {
            "rmse": Chart("How large is the error?", _S, "RMSE", "xy"),
            "relative": Chart("How much worse than PSIS is each?", _S, "RMSE ÷ RMSE of PSIS", "xy"),
            "bias": Chart("Is it off on average?", _S, "Bias", "x"),
            "sd": Chart("How much does it vary between runs?", _S, "Standard deviation", "xy"),
            **{
                f"paths-{name}": Chart(f"How do single runs of {look.label} go?", _S, "Estimate", "x")
                for name, look in METHODS.items()
            },
        },
    ),
    "error-bars": Story(
        "2. Is the error bar honest?",
        "The pair is made steadily worse, by its rate, its location or its dimension. An honest MCSE equals the true "
        "RMSE. It falls short gradually as the tail grows heavier, and has begun to before k-hat reaches 0.7.",
        "With the exponential pair the charts of each method redraw the paper's Figures 15 to 17, and with others its "
        "Figures 22 and 25.",
        {
            "honesty": Chart(
                "At which k-hat does the MCSE fall short?", "Mean k-hat, at the largest S", "Mean MCSE ÷ true RMSE"
            ),
            **{
                f"honesty-{name}": Chart(f"Does the MCSE of {METHODS[name].label} match its error?", _S, "Error", "xy")
                for name in ("psis", "is", "tis", "psisa")
            },
        },
    ),
    "dimension": Story(
        "3. The collapse with dimension",
        "A mismatch that is harmless in one coordinate multiplies over many. In the paper's example the "
        "proposal has independent t coordinates: the ratios stay bounded, but the bound runs out of reach, and k-hat "
        "sees it. With a joint t it does not collapse.",
        "With the example “High dimensions”, it redraws the paper's Figure 5.",
        {
            "k-by-dim": Chart("When does the tail turn heavy?", _D, "Mean k-hat", "x"),
            "ess-by-dim": Chart("How many draws still count?", _D, "Effective sample size", "xy"),
            "rate-by-dim": Chart("How fast does the error still fall?", _D, "Convergence rate", "x"),
            "bound-by-dim": Chart(
                "Does the largest ratio come near its bound?", _D, "log₁₀ of the largest ratio", "x", top=14
            ),
        },
    ),
    "draws-needed": Story(
        "4. Draws needed against k",
        "The sample size at which the normalising constant reaches a given accuracy, for ever worse proposals. "
        "A point is missing where 10 draws are enough, or the largest S is not. The rule in k gives the order of "
        "magnitude; exp(KL), from the Kullback-Leibler divergence of the pair, asks for far too few.",
        "It redraws the paper's Figures 2 and 11; the other chart, Figure 3.",
        {
            "needed-rmse": Chart("How many draws for an RMSE of 0.1?", _K, "Draws needed", "y"),
            "needed-l1": Chart("How many for an error under 0.25 in 99% of runs?", _K, "Draws needed", "y"),
        },
    ),
    "rate": Story(
        "5. The convergence rate against k",
        "The rate is 1 when four times the draws halve the error. It is measured here from the RMSE of PSIS at "
        "S / 2 and at S. Nothing sudden happens at k = 0.5.",
        "It redraws the paper's Figures 4 and 12.",
        {"rate-by-k": Chart("How fast does the error of PSIS fall?", _K, "Convergence rate")},
    ),
    "certainty": Story(
        "6. How sure is k-hat?",
        "Tails of 20, 100 and 1000 come from 100, 1111 and 111,111 draws. Further charts add what the "
        "regularisation does, and what the first sample alone knows of k.",
        "The charts of the joint likelihood and the posteriors redraw the paper's Figure 27.",
        {
            "spread": Chart("How does k-hat vary from run to run?", "k-hat", "Density"),
            "joint": Chart("What does the fit to one tail of 20 average over?", "k ÷ σ, times the mean excess", "k"),
        }
        | {
            name: chart
            for m in _TAILS
            for name, chart in (
                (f"spread-{m}", Chart(f"How does k-hat vary when M = {m}?", "k-hat", "Density")),
                (f"posterior-{m}", Chart(f"What does one tail of {m} say about k?", "k", "Posterior density")),
            )
        },
    ),
    "calibration": Story(
        "7. Can the verdict be trusted?",
        "Each replication sets 20 problems whose answers are known: 16 from all over the sliders, with up to S draws, "
        "and 4 easy ones. Among the 16, k-hat alone passes some estimates that are many MCSE off. The other checks "
        "turn most of those away, with some good ones, and leave the easy problems alone.",
        "This one is our own, and has no figure in the paper.",
        {
            "beyond": Chart(
                "How often is an accepted estimate this far off?", "Error, in MCSEs", "% of the accepted beyond it", "y"
            ),
            "covered": Chart("Does the 95% error bar catch the truth?", _S, "% of the accepted within 1.96 MCSE", "x"),
            "accepted": Chart("How many problems are accepted?", _S, "% accepted", "x"),
            "kept": Chart(
                "Of those that pass k-hat, how many stay trusted?",
                "Among problems with at least S draws",
                "% trusted",
                "x",
            ),
        },
    ),
    "moment-rates": Story(
        "8. Convergence rates for three moments",
        "A mean of θ or θ² can have a heavier tail than the ratios alone, so it has a k-hat of its own. The rate is "
        "measured from the RMSE at S / 4 and at S, and is 1 when four times the draws halve the error.",
        "It redraws the paper's Figure 18, and with other pairs its Figures 23 and 26.",
        {
            f"rates-{name}": Chart(
                f"Does each moment's k-hat foretell the rate of {METHODS[name].label}?",
                "Mean k-hat, specific to the moment",
                "Convergence rate",
            )
            for name in ("psis", "psisa")
        },
    ),
    "largest-weights": Story(
        "9. The largest weights, run after run",
        "The few largest ratios are mostly luck. TIS cuts them all at one height, PSIS puts a fitted curve in their "
        "place, and PSISa fits that curve to the whole sample.",
        "The charts of each method redraw the lower row of the paper's Figure 13.",
        {
            "weights-spread": Chart("How much does a weight vary between runs?", _RANK, "95% point ÷ 5% point", "xy"),
            **{
                f"weights-{name}": Chart(f"What are the largest weights of {look.label}?", _RANK, "Weight", "xy")
                for name, look in METHODS.items()
            },
        },
        "",
    ),
    "pair-weights": Story(
        "10. Three pairs that look alike at first",
        "Each proposal sits at 1.5 with a scale of 0.8. A small sample cannot tell their tails apart, and gives all "
        "the same k-hat. Only a large one finds that the ratios of the heavier-tailed proposals level off.",
        "The charts by θ and by rank redraw the paper's Figures 19 and 20.",
        {"top-by-size": Chart("How does the largest ratio grow?", _S, "Median of the largest ratio", "xy")}
        | {
            name: chart
            for size in SIZES
            for name, chart in (
                (f"by-theta-{size}", Chart(f"Where are the large ratios, in one run of {size:,}?", "θ", "Ratio")),
                (f"by-rank-{size}", Chart(f"How do the largest of {size:,} fall off?", _RANK, "Median ratio", "xy")),
            )
        },
        "",
    ),
    "stack-loss": Story(
        "Case study: stack loss",
        "A linear regression on Brownlee's (1965) 21 days at an ammonia plant, where exact leave-one-out values "
        "are known. Day 21 is an outlier with a high k-hat; PSIS-LOO+ puts the exact value in its place.",
        "The charts of days 1 and 21 redraw the paper's Figure 7.",
        {
            "loo-error": Chart("How far is PSIS-LOO from exact LOO?", "Observation", "Mean error in elpd"),
            "loo-data": Chart("What are the data?", "Stack loss as the regression predicts it", "As measured"),
            "loo-k": Chart("Does k-hat point to the same observation?", "Observation", "Mean k-hat"),
            **{
                f"loo-{name}-{day}": Chart(f"Which method gets {words} of day {day} best?", _S, "RMSE", "xy")
                for name, words in (("elpd", "the elpd"), ("mean", "the predictive mean"))
                for day in (1, 21)
            },
        },
        "for reference",
    ),
    "galaxy": Story(
        "Case study: galaxy velocities",
        "A logistic Gaussian process on 400 cells estimates the density of 82 velocities (Postman, Huchra and "
        "Geller 1986). The proposal is a normal at the posterior's mode, or a split-normal, which has a scale for each "
        "side. More draws do not bring it nearer to MCMC, by the Kullback-Leibler (KL) divergence; weights do.",
        "It redraws the paper's Figure 6.",
        {
            "divergence-split-normal": Chart(
                "How near to MCMC does the split-normal get?", _S, "Mean KL divergence", "xy"
            ),
            "galaxy-data": Chart("What are the data?", _VELOCITY, "Density"),
            "divergence-continuous-split-normal": Chart(
                "And the continuous split-normal?", _S, "Mean KL divergence", "xy"
            ),
            "divergence-normal": Chart("How near to MCMC does the normal get?", _S, "Mean KL divergence", "xy"),
            **{
                f"excess-{name}": Chart(f"What does PSIS change, from the {name}?", _VELOCITY, "Density, less MCMC's")
                for name in ("split-normal", "normal")
            },
            "galaxy-k": Chart("Which proposal has the lighter tail?", _S, "Mean k-hat", "x"),
        },
        "a long MCMC run, where there are any",
    ),
    "proteins": Story(
        "Case study: proteins",
        "Each protein is regressed on its gene's mRNA and hundreds of microRNAs, with Gaussian and with Student-t "
        "errors. Outlying tumours give the Gaussian model high k-hats. PSIS-LOO+ puts exact values in their place. "
        "A replication is a protein.",
        "The k-hats redraw the paper's Figure 8, the MCSE its Figure 9, and the comparison and the gain its Figure 10.",
        {
            "high-k": Chart(
                "Which k-hats are too high? Click a protein.", _PROTEIN, "k-hat", empty="None is above 0.7."
            ),
            "mcse-by-k": Chart("Up to which k-hat is the MCSE honest?", "Mean k-hat of a bin", "MCSE ÷ true error"),
            "plus": Chart("Do exact values change the comparison?", "Gain from Student-t, by PSIS-LOO+", "By PSIS-LOO"),
            "gain": Chart(
                "How much better does Student-t predict?", _PROTEIN, "Gain in elpd, by PSIS-LOO+", bars="± 2 SE"
            ),
            "missed": Chart("How far off is the Gaussian model's elpd?", _PROTEIN, "Error in elpd"),
        },
        "for reference",
    ),
}
