"""The JSON of `LooResult.save`, and the summary of a fit, which has the same keys among its own."""

from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.trust import REPAIRABLE, Concern
from ...base.verdicts import Status
from ...cross_validation.groups import GroupMembers
from ..provenance import Provenance, StoredLoo
from ..record import Contents, Variable

_KEYS = {"kind", "draws", "elpd_i", "k_hat"}


def stored_result(document: dict[str, Any]) -> Contents | None:
    if not (document.keys() >= _KEYS and document["kind"] == "log-lik"):
        return None
    count = len(document["elpd_i"])

    def column(key: str) -> np.ndarray:
        values = np.array(document.get(key) or [None] * count, dtype=float)
        if values.shape != (count,) or not count:
            raise InputError(f"Its {key} does not have one value for each observation: save the result again.")
        return values

    elpd_i, k_hat = column("elpd_i"), column("k_hat")
    if not np.isfinite(elpd_i).all():
        raise InputError("Some of its observations have no elpd: save the result again.")
    status = np.array([Status(each) for each in document.get("status") or ["fitted"] * count], dtype=object)
    k_hat[status == Status.DOMINATED] = np.inf  # JSON has no infinity
    finished = StoredLoo(
        int(document["draws"]),
        float(np.array(document.get("p_loo"), dtype=float)),
        elpd_i,
        column("p_loo_i"),
        column("mcse_i"),
        k_hat,
        column("ess"),
        column("r_eff"),
        np.where(column("matched") == 1, np.nan_to_num(column("k_hat_before"), nan=np.inf), k_hat),
        column("exact") == 1,
        tuple(_concern(each, document) for each in document.get("concerns", [])),
        status,
        checked=bool(document.get("checked", "chains" in document)),  # Every summary came from checked draws.
        r_eff_of_rows=float(document["r_eff_of_rows"]) if document.get("r_eff_of_rows") else None,
    )
    labels = list(map(str, document["labels"])) if len(document.get("labels") or ()) == count else None
    variable = Variable(elpd_i, labels=labels)
    observed = column("observed") if document.get("observed") else None
    provenance = Provenance(stored_loo=finished, observed=observed, members=_members(document.get("members"), count))
    return Contents("PSIS Explorer's JSON", {"": variable}, provenance=provenance)


def _members(stored: dict[str, Any] | None, count: int) -> GroupMembers | None:
    if not stored:
        return None
    group, labels, observed = np.array(stored["group"], dtype=np.intp) - 1, stored["labels"], stored["observed"]
    if set(group.tolist()) != set(range(count)) or any(each and len(each) != group.size for each in (labels, observed)):
        raise InputError("Its members do not fit its groups: save the result again.")
    return GroupMembers(group, labels, np.array(observed, dtype=float) if observed else None)


def _concern(stored: dict[str, Any], document: dict[str, Any]) -> Concern:
    """Read a concern. Version 0.2 stored only its code and its text, and version 0.3 not whether it withholds."""
    code = str(stored["code"])
    withheld = bool(stored.get("withholds", document.get("verdict") == "withheld" and code not in REPAIRABLE))
    title, remedy = str(stored.get("title", f"it was saved with the concern {code}")), str(stored.get("remedy", ""))
    about = stored.get("observations") or []
    known = bool(about) and set(about) <= set(range(1, len(document["elpd_i"]) + 1))
    columns = tuple(int(each) - 1 for each in about) if known else None
    cause = str(stored["text"]).removesuffix(remedy).rstrip()
    return Concern(code, title, cause, remedy, withheld, columns)
