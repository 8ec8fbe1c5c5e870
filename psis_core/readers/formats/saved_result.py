"""Reads the JSON that `LooResult.save` writes. The command's summary of a fit has the same keys, so it works too."""

from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.trust import REPAIRABLE, Concern
from ...base.verdicts import Status
from ...cross_validation.groups import GroupMembers
from ..provenance import Provenance, StoredLoo
from ..record import Contents, Variable


def saved_result_contents(document: dict[str, Any]) -> Contents:
    count = len(document["elpd_i"])

    def column(key: str) -> np.ndarray:
        values = np.array(document.get(key) or [None] * count, dtype=float)
        if values.shape != (count,) or not count:
            raise _damaged(f"its {key} does not have one value for each observation")
        return values

    elpd_i, k_hat = column("elpd_i"), column("k_hat")
    if not np.isfinite(elpd_i).all():
        raise _damaged("some observations have no elpd")
    status = np.array([Status(name) for name in document.get("status") or ["fitted"] * count], dtype=object)
    k_hat[status == Status.DOMINATED] = np.inf  # JSON has no infinity.
    stored = StoredLoo(
        draws=int(document["draws"]),
        p_loo=float(np.array(document.get("p_loo"), dtype=float)),
        elpd_i=elpd_i,
        p_loo_i=column("p_loo_i"),
        mcse_i=column("mcse_i"),
        k_hat=k_hat,
        ess=column("ess"),
        r_eff=column("r_eff"),
        k_hat_before=np.where(column("matched") == 1, np.nan_to_num(column("k_hat_before"), nan=np.inf), k_hat),
        exact=column("exact") == 1,
        concerns=tuple(_concern(concern, document) for concern in document.get("concerns", [])),
        status=status,
        checked=bool(document.get("checked", "chains" in document)),  # Every summary came from checked draws.
        r_eff_of_rows=float(document["r_eff_of_rows"]) if document.get("r_eff_of_rows") else None,
    )
    labels = list(map(str, document["labels"])) if len(document.get("labels") or ()) == count else None
    observed = column("observed") if document.get("observed") else None
    provenance = Provenance(stored_loo=stored, observed=observed, members=_members(document.get("members"), count))
    return Contents("PSIS Explorer's JSON", {"": Variable(elpd_i, labels=labels)}, provenance=provenance)


def _damaged(fault: str) -> InputError:
    return InputError(f"The saved result is damaged: {fault}. Save the result again.", code="damaged-file")


def _members(stored: dict[str, Any] | None, count: int) -> GroupMembers | None:
    if not stored:
        return None
    group, labels, observed = np.array(stored["group"], dtype=np.intp) - 1, stored["labels"], stored["observed"]
    lengths = {len(values) for values in (labels, observed) if values}
    if set(group.tolist()) != set(range(count)) or lengths - {group.size}:
        raise _damaged("its members do not match its groups")
    return GroupMembers(group, labels, np.array(observed, dtype=float) if observed else None)


def _concern(stored: dict[str, Any], document: dict[str, Any]) -> Concern:
    """Read a concern. Files from version 0.2 have only "code" and "text", and those from 0.3 lack "withholds"."""
    code = str(stored["code"])
    withheld = bool(stored.get("withholds", document.get("verdict") == "withheld" and code not in REPAIRABLE))
    title, remedy = str(stored.get("title", f"it was saved with the concern {code}")), str(stored.get("remedy", ""))
    numbers = stored.get("observations") or []
    are_valid = bool(numbers) and set(numbers) <= set(range(1, len(document["elpd_i"]) + 1))
    columns = tuple(int(number) - 1 for number in numbers) if are_valid else None
    cause = str(stored["text"]).removesuffix(remedy).rstrip()
    return Concern(code, title, cause, remedy, withheld, columns)
