"""Reads R's .rds and .rda files, and chooses the one object to diagnose among all that were saved."""

from dataclasses import dataclass, field, replace
from typing import Any

from ...base.errors import AmbiguousInput, InputError
from ...base.formatting import shorten
from ...base.messages import Message, Remedy
from ..meaning import names as naming
from ..record import Contents, Variable
from .file import File
from .r_objects import FORMAT, interpret_object
from .r_parser import members_of, pairs, parse, type_of

R_SIGNATURE = rb"RD[XAB][23]\r?\n|[XB]\n(\0\0\0[\2\3]|[\2\3]\0\0\0)|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n"
_DEEPEST_LIST = 3  # This reaches R2jags' fit$BUGSoutput$sims.array.

Objects = dict[str, Contents]
"""The objects by their path in R, such as "fit$draws". The bare arrays of one list or workspace count as one object."""


@dataclass
class _Workspace:
    objects: Objects = field(default_factory=dict)
    refusals: list[InputError] = field(default_factory=list)
    """Why other objects cannot be used. This matters only if there is nothing better."""

    def add(self, members: dict[str, Any], parent: str = "") -> None:
        """Add the members of a list, and search any plain lists among them."""
        arrays = {}
        for name, node in members.items():
            path = _join(parent, name)
            try:
                contents = interpret_object(node, path or "fit")
            except InputError as error:
                self.refusals.append(error)
                continue
            except (ValueError, TypeError, KeyError, IndexError):  # The object is not what its class promises.
                continue
            if isinstance(contents, Variable):
                arrays[name] = contents
            elif contents:
                self.objects[path] = contents
            elif path.count("$") < _DEEPEST_LIST and (name or not parent):
                self.add(members_of(node), path)
        if arrays:
            self.objects[parent] = Contents(FORMAT, arrays)


def read_r(file: File) -> Contents:
    root, too_large = parse(file.stream.read(), file.context)
    workspace = _Workspace()
    workspace.add(dict(pairs(root)) if type_of(root) == "LIST" else {"": root})
    objects, requested = workspace.objects, file.context.options.columns
    candidates = [] if requested else _best_candidates(objects)
    if workspace.refusals and not candidates and not (requested and objects):
        raise workspace.refusals[0]
    if not objects:
        raise too_large or InputError(
            "The file contains no array of numbers. Save weights or a pointwise log-likelihood.", code="no-numbers"
        )
    if list(objects) == [""]:
        return replace(objects[""], container="r")
    path = _path_of(objects, requested[0]) if requested else _only_likely_path(objects, candidates)
    contents = replace(objects[path], container="r")
    if requested and requested[0] not in contents.variables and not contents.provenance.stored_loo:
        contents.variables = {_join(path, name): variable for name, variable in contents.variables.items()}
    if len(objects) > 1 and path:
        statement = f"The file contains {len(objects)} objects, of which {shorten(path)} was read."
        contents.notes.insert(0, Message(statement, code="object-chosen"))
    return contents


def _join(path: str, name: str) -> str:
    return f"{path}${name}" if path and name else path or name


def _all_variables(objects: Objects) -> list[tuple[str, str]]:
    return [(path, name) for path, contents in objects.items() for name in contents.variables]


def _best_candidates(objects: Objects) -> list[tuple[str, str]]:
    """Return the path and name of every log-likelihood, or else of every loo result, or else of all log weights."""
    log_liks, results, log_weights = [], [], []
    for path, name in _all_variables(objects):
        role = naming.role(name or path.rpartition("$")[2])
        if objects[path].provenance.stored_loo:
            results.append((path, name))
        elif role == "log-lik" and objects[path].variables[name].ndim > 1:
            log_liks.append((path, name))
        elif role == "log-weights" and not naming.may_be_parameter(name):
            log_weights.append((path, name))
    # A log-likelihood that the user took out of its fit is the one that is meant.
    return [(path, name) for path, name in log_liks if not path] or log_liks or results or log_weights


def _only_likely_path(objects: Objects, candidates: list[tuple[str, str]]) -> str:
    """Return the path of the object that contains all the candidates, or ask the user to choose."""
    variables = _all_variables(objects)
    diagnosable = [(path, name) for path, name in variables if naming.is_weight_or_density(name)]
    recognised = [(path, name) for path, name in diagnosable if not naming.may_be_parameter(name)]
    candidates = candidates or recognised or variables
    if len({path for path, _ in candidates}) == 1:
        return candidates[0][0]
    choices = {_join(path, name): _join(path, name) for path, name in candidates}
    question = "The file contains several objects. Which one should be read?"
    raise AmbiguousInput(question, "column", choices, code="several-objects")


def _path_of(objects: Objects, requested: str) -> str:
    """Return the path of the object that contains a variable, given as ``fit$log_lik`` or as ``log_lik``."""
    paths = {_join(path, name): path for path, name in _all_variables(objects)}
    if requested in paths:
        return paths[requested]
    owners = [path for path, contents in objects.items() if requested in contents.variables]
    if len(objects) == 1 or len(owners) == 1:
        return (owners or list(objects))[0]
    raise InputError(
        f"The file contains {'several objects' if owners else 'no object'} named {shorten(requested)}.",
        Remedy("To choose an object", "column", list(paths)),
        code="unknown-variable",
    )
