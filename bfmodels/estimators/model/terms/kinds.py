"""What each of PyMC's distributions and transforms does to the total mass.

Nothing is trusted unless it stands here. The tests fail on any export of PyMC's that does not, and
check each entry by integration.
"""

from enum import Enum, auto
from typing import Any

import numpy as np
import pymc as pm
from pymc.logprob.abstract import MeasurableOp
from pytensor.graph.traversal import ancestors, toposort

from bfmodels.common.types import Tensor
from bfmodels.estimators.model.graph.rebuild import SHAPES, made_by, op_name


class Kind(Enum):
    NORMALISED = auto()  # provided that the distributions inside it are
    KNOWN_CONSTANT = auto()  # PyMC leaves it out, and `densities` puts it back
    MEASURED_CONSTANT = auto()  # wrong in PyMC 5, so it is integrated
    ATOMS = auto()
    LOWER_DIMENSION = auto()  # normalised only under its default transform
    IMPROPER = auto()
    RANDOM = auto()  # has no fixed log density
    DERIVED = auto()  # PyMC infers the density from a user's random graph
    HAND_WRITTEN = auto()


class Reach(Enum):
    """Where a transform can take its variable."""

    INTERVAL = auto()
    ORDER = auto()
    CIRCLE = auto()
    SUBSET = auto()  # of another shape, or of a lower dimension


_NORMALISED = """
    AsymmetricLaplace AutoRegressive Beta Cauchy EulerMaruyama ExGaussian Exponential GARCH11 Gamma
    Gumbel HalfCauchy HalfNormal HalfStudentT Interpolated InvGamma KroneckerNormal Kumaraswamy
    Laplace LogNormal Logistic LogitNormal MatrixNormal Mixture Moyal MvNormal MvStudentT Normal
    Pareto PartialObserved PolyaGamma PrecisionMvNormal RandomWalk Rice SkewNormal SkewStudentT
    StudentT Triangular Truncated TruncatedNormal Uniform VonMises Wald WeibullBeta
    Bernoulli BetaBinomial Binomial Categorical DirichletMultinomial DiscreteUniform DiscreteWeibull
    Geometric HyperGeometric Multinomial NegBinomial Poisson DiscreteMarkovChain
    _InverseWeibull _InvertedExponential _Freund
"""
_KINDS = {
    f"{name}RV": kind
    for kind, names in {
        Kind.NORMALISED: _NORMALISED,
        Kind.KNOWN_CONSTANT: "CAR ICAR",
        Kind.MEASURED_CONSTANT: "LKJCorr _LKJCholeskyCov",
        Kind.ATOMS: "Censored DiracDelta _Hurdle",
        Kind.LOWER_DIMENSION: "Dirichlet StickBreakingWeights Wishart ZeroSumNormal",
        Kind.IMPROPER: "Flat HalfFlat",
        Kind.RANDOM: "MinibatchIndex Simulator",
    }.items()
    for name in names.split()
}
_REACHES = {
    name: reach
    for reach, names in {
        Reach.INTERVAL: "Interval IntervalTransform LogExpM1 LogOddsTransform LogTransform",
        Reach.ORDER: "Ordered",
        Reach.CIRCLE: "CircularTransform",
        Reach.SUBSET: "CholeskyCorrTransform CholeskyCovPacked CholeskyCovTransform "
        "MultivariateIntervalTransform SimplexTransform SumTo1 ZeroSumTransform",
    }.items()
    for name in names.split()
}
_FLATTENING = {"Clip", "Maximum", "Minimum", "ScalarMaximum", "ScalarMinimum", "Floor", "Ceil"}
_FLATTENING |= {"Trunc", "RoundHalfToEven", "RoundHalfAwayFromZero"}


def kind_of(dist: Tensor) -> Kind:
    op = dist.owner.op
    bases = {c.__name__ for c in type(op).__mro__}
    if "SimulatorRV" in bases:
        return Kind.RANDOM
    if "CustomSymbolicDistRV" in bases and op.inline_logprob:
        return Kind.DERIVED
    if op_name(dist) in _FLATTENING:
        return Kind.ATOMS
    return _KINDS.get(type(op).__name__, Kind.HAND_WRITTEN)


def steps_of(transform: Any) -> list[Any]:
    """A chain's transforms, the default one first."""
    if transform is None:
        return []
    if not hasattr(transform, "transform_list"):
        return [transform]
    return [step for link in transform.transform_list for step in steps_of(link)]


def reach_of(step: Any) -> Reach | None:
    """Where one transform can take its variable; None for a user's own transform."""
    return _REACHES.get(type(step).__name__)


def unwrapped(dist: Tensor) -> Tensor:
    """The distribution inside a `CustomDist(dist=...)`, or a clipped one as a censored one."""
    if kind_of(dist) is Kind.DERIVED:
        inner = inlined(dist.owner)[0]
        return unwrapped(inner) if inner.owner else dist
    name = op_name(dist).removeprefix("Scalar")
    if name not in ("Clip", "Maximum", "Minimum"):
        return dist
    base, *bounds = sorted(dist.owner.inputs, key=lambda v: name != "Clip" and not is_dist(v))
    if not is_dist(base) or any(v is not base and _is_random(v) for v in bounds):
        return dist
    lower, upper = {"Maximum": [*bounds, base], "Minimum": [base, *bounds]}.get(name, bounds)
    return pm.Censored.rv_op(
        base, -np.inf if lower is base else lower, np.inf if upper is base else upper
    )


def inlined(node: Any) -> list[Tensor]:
    """The outputs of a symbolic operation, as an ordinary graph of its inputs."""
    new = dict(zip(node.op.inner_inputs, node.inputs, strict=True))
    for inner in toposort(node.op.inner_outputs):
        copy = inner.op.make_node(*(new.get(v, v) for v in inner.inputs))
        new |= zip(inner.outputs, copy.outputs, strict=True)
    return [new.get(v, v) for v in node.op.inner_outputs]


def is_dist(variable: Tensor) -> bool:
    return variable.owner is not None and isinstance(variable.owner.op, MeasurableOp)


def distributions_in(dist: Tensor, others: Any = ()) -> list[Tensor]:
    """The distribution and the unnamed ones inside it, such as a random walk's start.

    `others` are the model's variables, at which the search stops.
    """
    others = {other for other in others if other.owner is not dist.owner}
    found = []
    for v in ancestors([dist], blockers=others):
        if v in others or not v.owner:
            continue
        if is_dist(v):
            found.append(v)
            if kind_of(v) is Kind.DERIVED:
                found += distributions_in(v.owner.op.inner_outputs[0])
        elif op_name(v) in _FLATTENING and _is_random(v, others):
            found.append(v)
    return found


def kinds_in(dist: Tensor) -> set[Kind]:
    return set(map(kind_of, distributions_in(dist)))


def has_atoms(dist: Tensor) -> bool:
    """Whether a continuous variable takes some values with a positive probability."""
    return dist.dtype.startswith("float") and Kind.ATOMS in kinds_in(dist)


def _is_random(variable: Tensor, others: Any = ()) -> bool:
    stops = {*made_by(SHAPES, [variable]), *others}
    return any(is_dist(v) and v not in stops for v in ancestors([variable], blockers=stops))
