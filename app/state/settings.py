"""The settings of a simulation. Controls, links and lesson files all use these parameters' names."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import param

from psis_core import Exponential, Normal, StudentT
from psis_core.distributions import PRESETS, Pair
from psis_core.distributions.families import Family
from psis_core.distributions.presets import hidden_target
from psis_core.experiments.repeated_runs import Problem

from .links import parse_query, to_query

FAMILIES = {"Normal": "normal", "Student-t": "t", "Exponential": "exponential"}
QUANTITIES = {1: "mean of θ", 2: "mean of θ²", 0: "normalising constant"}
"""The name of what is estimated, for each `Problem.moment`."""
_MOMENTS = {"mean": 1, "square": 2, "constant": 0}
_QUANTITY_CHOICES = {QUANTITIES[moment].capitalize(): key for key, moment in _MOMENTS.items()}
CUSTOM_PRESET = "own"
_PAIR_FIELDS = ("target", "target_df", "proposal", "loc", "scale", "df", "rate")


def _preset_values(name: str) -> dict[str, Any]:
    if name == CUSTOM_PRESET:
        return {}
    pair = PRESETS[name].pair
    names: dict[type, str] = {Normal: "normal", StudentT: "t", Exponential: "exponential"}
    values = {"target": names[type(pair.target)], "proposal": names[type(pair.proposal)], **vars(pair.proposal)}
    if isinstance(pair.target, StudentT):
        values["target_df"] = pair.target.df
    return values | {"dim": pair.dim, "joint": pair.joint, "draws": PRESETS[name].draws}


class Settings(param.Parameterized):
    """The target, the proposal and the sample. Links omit default values, so the defaults must never change."""

    preset = param.Selector(default="first-look", objects=[*PRESETS, CUSTOM_PRESET], label="Example")
    target = param.Selector(default="normal", objects=FAMILIES, label="Target")
    target_df = param.Number(7.0, bounds=(1, 100), label="Target's degrees of freedom")
    proposal = param.Selector(default="normal", objects=FAMILIES, label="Proposal")
    loc = param.Number(0.6, bounds=(-4, 4), label="Proposal's location")
    scale = param.Number(0.8, bounds=(0.2, 4), label="Proposal's scale")
    df = param.Number(7.0, bounds=(1, 100), label="Proposal's degrees of freedom")
    rate = param.Number(3.0, bounds=(0.2, 20), label="Proposal's rate")
    draws = param.Integer(2000, bounds=(10, 1_000_000), label="Sample size S")
    dim = param.Integer(1, bounds=(1, 1024), label="Dimension D")
    joint = param.Boolean(False, label="Joint Student-t")
    h = param.Selector(default="mean", objects=_QUANTITY_CHOICES, label="Quantity to estimate")
    seed = param.Integer(0, bounds=(0, 2**32 - 1), label="Random seed")
    tail_length = param.Integer(None, bounds=(1, 999_999), label="Tail length M")
    r_eff = param.Number(None, bounds=(0.0001, 100), label="Relative efficiency r_eff")

    FIELDS: tuple[str, ...] = ("preset", *_PAIR_FIELDS, "draws", "dim", "joint", "h", "seed", "tail_length", "r_eff")

    def change(self, **values: Any) -> None:
        """Apply new values. Choosing a preset applies its values, and changing its distributions deselects it."""
        values = _preset_values(values.get("preset", CUSTOM_PRESET)) | values
        preset = _preset_values(values.get("preset", self.preset))
        if any(values.get(name, preset[name]) != preset[name] for name in _PAIR_FIELDS if name in preset):
            values["preset"] = CUSTOM_PRESET
        self.param.update(values)

    def reset(self) -> None:
        self.param.update({name: self.param[name].default for name in self.FIELDS})

    def next_seed(self) -> int:
        return (self.seed + 1) % 2**32

    def pair(self) -> Pair:
        def build(family: str, df: float, loc: float, scale: float, rate: float) -> Family:
            if family == "exponential":
                return Exponential(rate)
            return Normal(loc, scale) if family == "normal" else StudentT(df, loc, scale)

        target = build(self.target, self.target_df, 0.0, 1.0, 1.0)
        return Pair(target, build(self.proposal, self.df, self.loc, self.scale, self.rate), self.dim, self.joint)

    @property
    def target_hidden(self) -> bool:
        return False

    def problem(self) -> Problem:
        return Problem(self.pair(), self.draws, _MOMENTS[self.h], self.r_eff or 1.0, self.tail_length)

    def applies(self, name: str) -> bool:
        """Return whether a setting has any effect on the current target and proposal."""
        if name in ("loc", "scale", "rate"):
            return (self.proposal == "exponential") == (name == "rate")
        needs_t_in = {"target_df": ("target",), "df": ("proposal",), "joint": ("target", "proposal")}.get(name)
        return needs_t_in is None or any(getattr(self, side) == "t" for side in needs_t_in)

    def follow(self, query: Mapping[str, str]) -> list[str]:
        """Apply the values in a link, and return a sentence for each invalid one."""
        values, problems = parse_query(self, self.FIELDS, query)
        self.change(**values)
        return problems

    def query(self) -> dict[str, str]:
        return to_query(self, filter(self.applies, self.FIELDS), _preset_values(self.preset))


class ChallengeSettings(Settings):
    """The settings for the lesson in which a student has to find a hidden target."""

    proposal = param.Selector(default="normal", objects={"Normal": "normal", "Student-t": "t"}, label="Proposal")
    riddle = param.Integer(1, bounds=(1, 999), label="Target number")
    reveal = param.Boolean(False, label="Give up and show the target")

    FIELDS = (*Settings.FIELDS, "riddle", "reveal")

    @property
    def target_hidden(self) -> bool:
        return not self.reveal

    def pair(self) -> Pair:
        return replace(super().pair(), target=hidden_target(self.riddle))

    def applies(self, name: str) -> bool:
        return name != "target_df" and super().applies(name)


class StackLossSettings(param.Parameterized):
    """The settings for the lesson that leaves one day out of the stack loss regression."""

    observation = param.Integer(1, bounds=(1, 21), label="Day left out")
    likelihood = param.Selector(
        default="normal", objects={"Normal": "normal", "Student-t": "student-t"}, label="Likelihood"
    )

    FIELDS = ("observation", "likelihood")

    def change(self, **values: Any) -> None:
        self.param.update(values)
