"""The doubts and notes that follow from a model itself, whatever its estimate is."""

from typing import Any

import numpy as np
from pytensor.graph.traversal import ancestors

from bfmodels.common.errors import listing
from bfmodels.common.types import Tensor
from bfmodels.estimators.model.graph.booleans import has_ambiguous_sum
from bfmodels.estimators.model.graph.rebuild import depends_on, op_name
from bfmodels.estimators.model.terms.kinds import Kind, Reach, reach_of, steps_of
from bfmodels.estimators.model.terms.statement import Statement


def model_doubts(statement: Statement, terms: dict[str, Tensor]) -> list[str]:
    doubts, model = [], statement.model
    for rv in model.observed_RVs:
        if op_name(rv) == "MinibatchRandomVariable" and (power := _power(statement, rv)) != 1:
            doubts.append(
                f"total_size raises the likelihood of {rv.name!r} to the power {power:.4g}, so "
                "this number is the integral of that power, not the evidence of any data. Pass "
                "all the data, without total_size."
            )
        if Kind.IMPROPER in statement.kinds[rv]:
            doubts.append(
                f"The observed {rv.name!r} has an improper distribution, so its likelihood holds "
                "an arbitrary constant. Give it a proper one."
            )
        elif Kind.MEASURED_CONSTANT in statement.kinds[rv]:
            doubts.append(
                f"The observed {rv.name!r} has an LKJ density, whose constant is wrong in some "
                "versions of PyMC. Write that likelihood yourself, with its constant."
            )
        elif statement.lacks_constant(rv, terms[rv.name]):
            doubts.append(
                f"PyMC's density of the CAR or ICAR inside {rv.name!r} leaves out its constant, "
                "which could not be put back. Observe the pm.CAR or pm.ICAR itself."
            )
    for rv in (model[name] for name in statement.rescaled):
        behind = set(ancestors(rv.owner.inputs)).intersection(statement.free)
        on_scale = [v for v in model.potentials if depends_on([v], behind)]
        if names := [v.name for v in on_scale if not depends_on([v], [rv])]:
            doubts.append(
                f"The power of sigma that PyMC leaves out of {rv.name!r} was put back, and "
                f"{listing(names)} may add it a second time. Multiply a pm.ICAR of sigma 1 by the "
                "scale, and leave out any potential that mends its constant."
            )
    for rv in statement.confined:
        reaches = [reach_of(step) for step in steps_of(model.rvs_to_transforms[rv])]
        if Reach.SUBSET in reaches[:-1]:
            doubts.append(
                f"The transform of {rv.name!r} orders or bounds its free coordinates, which are "
                "fewer than its values, so the values are not all held as it suggests. Impose that "
                "on a variable of full dimension, such as gammas that you divide by their sum."
            )
        elif statement.is_joint(rv):
            doubts.append(
                f"The transform of {rv.name!r} cuts a density that it shares with other variables, "
                "which was not renormalised. Leave the transform out."
            )
    graphs = {rv: rv.owner.inputs for rv in model.basic_RVs} | {v: [v] for v in model.potentials}
    if names := [v.name for v, own in graphs.items() if has_ambiguous_sum(own, model.basic_RVs)]:
        doubts.append(
            f"{listing(names)} adds booleans, which PyTensor's back ends take as a count or as "
            "an 'or'; this result has the 'or'. Write 1 * a + 1 * b for a count, or a | b."
        )
    return doubts


def model_notes(statement: Statement, terms: dict[str, Tensor], has_cut_prior: bool) -> list[str]:
    """The notes on a model. With `has_cut_prior`, its potentials cut a prior and need none."""
    notes, model = list(statement.notes), statement.model
    if not has_cut_prior and (potentials := [v.name for v in model.potentials]):
        notes.append(
            f"Each pm.Potential counts as likelihood, unnormalised: {listing(potentials)}."
        )
    if atoms := [name for name, split in statement.splits.items() if split.is_atom.any()]:
        notes.append(f"The point masses of {listing(atoms)} were summed over.")
    fields = statement.names_with(Kind.KNOWN_CONSTANT, [*statement.free, *model.observed_RVs])
    if whole := [n for n in fields if not statement.lacks_constant(model[n], terms[n])]:
        notes.append(
            f"PyMC's density of {listing(whole)} leaves out its constant, which was put back."
        )
    if rescaled := [name for name in statement.rescaled if name in whole]:
        notes.append(
            f"The constant of {listing(rescaled)} depends on its sigma, so pm.sample, which leaves "
            "it out, draws from another posterior. Multiply a pm.ICAR of sigma 1 by the scale."
        )
    if bound := statement.names_with(Kind.LOWER_DIMENSION, model.observed_RVs):
        notes.append(
            f"The density of {listing(bound)} is over fewer dimensions than its values have. "
            "Compare it only with a model whose data are bound in the same way."
        )
    return notes


def _power(statement: Statement, rv: Any) -> float:
    [value] = statement.at_start([statement.model.rvs_to_values[rv]])
    totals = zip(rv.owner.inputs[1:], value.shape, strict=True)
    ratios = [statement.at_start([n])[0] / length for n, length in totals if hasattr(n, "dtype")]
    return float(np.prod(ratios))
