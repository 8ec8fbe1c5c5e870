"""R's .rds and .rda: find the one object to diagnose among all that were saved."""

from dataclasses import dataclass, field, replace
from typing import Any

from ...base.errors import AmbiguousInput, InputError
from ...base.formatting import listing, shorten
from ..meaning import names as naming
from ..record import Contents, Context, Variable
from .r_objects import FORMAT, contents_of
from .r_parser import members_of, pairs, parse, type_of

_DEEPEST = 3  # lists within lists, as in R2jags' fit$BUGSoutput$sims.array


@dataclass
class _Found:
    objects: dict[str, Contents] = field(default_factory=dict)
    """By their place, such as "fit$draws". The bare arrays of one list, or of the workspace, are one object."""
    refusals: list[InputError] = field(default_factory=list)


def read_r(data: bytes, context: Context) -> Contents:
    root, too_large = parse(data, context)
    found = _Found()
    _gather(dict(pairs(root)) if type_of(root) == "LIST" else {"": root}, "", found)
    wanted = context.options.columns
    candidates = [] if wanted else _candidates(found.objects)
    if found.refusals and not candidates and not (wanted and found.objects):
        raise found.refusals[0]
    if not found.objects:
        raise too_large or InputError("It holds no array of numbers: save weights or a pointwise log-likelihood.")
    if len(found.objects) == 1 and "" in found.objects:
        return found.objects[""]
    place = _named(found.objects, wanted[0]) if wanted else _likeliest(found.objects, candidates)
    contents = found.objects[place]
    if wanted and wanted[0] not in contents.variables and not contents.provenance.stored_loo:
        contents.variables = {_key(place, key): each for key, each in contents.variables.items()}
    note = f"Of its {len(found.objects)} objects, {shorten(place)} was read."
    return replace(contents, notes=[note] * (len(found.objects) > 1 and bool(place)) + contents.notes)


def _gather(members: dict[str, Any], place: str, found: _Found) -> None:
    arrays = {}
    for name, node in members.items():
        path = _key(place, name)
        try:
            contents = contents_of(node, path or "fit")
        except InputError as error:
            found.refusals.append(error)
            continue
        except (ValueError, TypeError, KeyError, IndexError):  # not what its class promises
            continue
        if isinstance(contents, Variable):
            arrays[name] = contents
        elif contents:
            found.objects[path] = contents
        elif path.count("$") < _DEEPEST and (name or not place):
            _gather(members_of(node), path, found)
    if arrays:
        found.objects[place] = Contents(FORMAT, arrays)


def _key(place: str, name: str) -> str:
    return f"{place}${name}" if place and name else place or name


def _candidates(objects: dict[str, Contents]) -> list[tuple[str, str]]:
    """The places and names of the likeliest kind that there is. A short name such as wt is the least likely."""

    def rank(place: str, name: str, variable: Variable) -> int | None:
        role = naming.role(name or place.rpartition("$")[2])
        if objects[place].provenance.stored_loo:
            return 2
        if role == "log-lik" and len(variable.values.shape) > 1:
            return 1 if place else 0  # one that was taken out of its fit is the one that is meant
        return 3 if role == "log-weights" and not naming.is_terse(name) else None

    ranked = [(rank(place, *each), place, each[0]) for place in objects for each in objects[place].variables.items()]
    best = min((each[0] for each in ranked if each[0] is not None), default=-1)
    return [(place, name) for each, place, name in ranked if each == best]


def _likeliest(objects: dict[str, Contents], candidates: list[tuple[str, str]]) -> str:
    everything = [(place, name) for place in objects for name in objects[place].variables]
    candidates = (
        candidates
        or [each for each in everything if naming.is_known(each[1]) and not naming.is_terse(each[1])]
        or everything
    )
    if len({place for place, _ in candidates}) == 1:
        return candidates[0][0]
    keys = [_key(*each) for each in candidates]
    raise AmbiguousInput("It holds several objects.", "column", dict(zip(keys, keys, strict=True)))


def _named(objects: dict[str, Contents], wanted: str) -> str:
    keys = {_key(place, name): place for place in objects for name in objects[place].variables}
    owners = [keys[wanted]] if wanted in keys else [place for place in objects if wanted in objects[place].variables]
    if len(objects) == 1 or len(owners) == 1:
        return (owners or list(objects))[0]
    raise InputError(f"It has no one object {shorten(wanted)}: choose one of {listing(list(keys))}.")
