"""Each distribution and transform that PyMC exports is classified, and classified rightly."""

import inspect
import warnings

import mpmath as mp
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pymc.distributions import transforms
from scipy import stats

import bfmodels as bf
from bfmodels.estimators.model.graph.translate import evaluate
from bfmodels.estimators.model.terms import tails
from bfmodels.estimators.model.terms.densities import log_density
from bfmodels.estimators.model.terms.kinds import Kind, distributions_in, kind_of, reach_of
from tests.helpers import assert_evidence

COV = np.array([[2.0, 0.5], [0.5, 1]])
NEAR = np.array([[0, 1, 1], [1, 0, 0], [1, 0, 0]])
START = pm.Normal.dist(0.5, 2)
PAIR = pm.MvNormal.dist(np.zeros(2), COV)
ABSTRACT = {"Continuous", "Discrete", "Distribution", "SymbolicRandomVariable"}
# A function that returns a product of other, named variables.
BUILT_FROM_OTHERS = {"WishartBartlett"}
ARGUMENTS = {
    "AR": {"rho": [0.5], "sigma": 2.0, "init_dist": START, "steps": 2},
    "AsymmetricLaplace": {"kappa": 2, "mu": 1, "b": 3},
    "Bernoulli": {"p": 0.3},
    "Beta": {"alpha": 2, "beta": 5},
    "BetaBinomial": {"alpha": 2, "beta": 3, "n": 7},
    "Binomial": {"n": 7, "p": 0.3},
    "CAR": {"mu": np.ones(3), "W": NEAR, "alpha": 0.4, "tau": 3.0},
    "Categorical": {"p": [0.2, 0.8]},
    "Cauchy": {"alpha": 1, "beta": 3},
    "Censored": {"dist": START, "lower": 0, "upper": 1},
    "ChiSquared": {"nu": 3},
    "CustomDist": {"logp": lambda x: -(x**2)},
    "DensityDist": {"logp": lambda x: -(x**2)},
    "DiracDelta": {"c": 2.5},
    "Dirichlet": {"a": [2.0, 3, 1.5]},
    "DirichletMultinomial": {"n": 5, "a": [2.0, 3]},
    "DiscreteUniform": {"lower": 1, "upper": 6},
    "DiscreteWeibull": {"q": 0.8, "beta": 1.5},
    "EulerMaruyama": {
        "dt": 0.5,
        "sde_fn": lambda x, a: (-a * x, 2.0),
        "sde_pars": (0.3,),
        "init_dist": START,
        "steps": 2,
    },
    "ExGaussian": {"mu": 1, "sigma": 2, "nu": 3},
    "Exponential": {"lam": 3},
    "Flat": {},
    "GARCH11": {"omega": 2.0, "alpha_1": 0.2, "beta_1": 0.3, "initial_vol": 1.5, "steps": 1},
    "Gamma": {"alpha": 3, "beta": 2},
    "GaussianRandomWalk": {"sigma": 2, "init_dist": START, "steps": 2},
    "Geometric": {"p": 0.3},
    "Gumbel": {"mu": 1, "beta": 3},
    "HalfCauchy": {"beta": 3},
    "HalfFlat": {},
    "HalfNormal": {"sigma": 3},
    "HalfStudentT": {"nu": 4, "sigma": 3},
    "HurdleGamma": {"psi": 0.3, "alpha": 3, "beta": 2},
    "HurdleLogNormal": {"psi": 0.3, "mu": 1, "sigma": 2},
    "HurdleNegativeBinomial": {"psi": 0.3, "mu": 2, "alpha": 3},
    "HurdlePoisson": {"psi": 0.3, "mu": 2},
    "HyperGeometric": {"N": 20, "k": 7, "n": 5},
    "ICAR": {"W": NEAR},
    "Interpolated": {"x_points": np.array([0.0, 1, 3]), "pdf_points": np.array([1.0, 4, 2])},
    "InverseGamma": {"alpha": 3, "beta": 2},
    "KroneckerNormal": {"mu": np.zeros(4), "covs": [COV, 2 * COV]},
    "Kumaraswamy": {"a": 2, "b": 3},
    "LKJCholeskyCov": {"n": 2, "eta": 3, "sd_dist": pm.Gamma.dist(3, 2)},
    "LKJCorr": {"n": 3, "eta": 3},
    "Laplace": {"mu": 1, "b": 3},
    "LogNormal": {"mu": 1, "sigma": 2},
    "Logistic": {"mu": 1, "s": 3},
    "LogitNormal": {"mu": 1, "sigma": 2},
    "Lognormal": {"mu": 1, "sigma": 2},
    "MatrixNormal": {"mu": np.zeros((2, 2)), "rowcov": COV, "colcov": 2 * COV},
    "Mixture": {"w": [0.3, 0.7], "comp_dists": [START, pm.Logistic.dist()]},
    "Moyal": {"mu": 1, "sigma": 3},
    "Multinomial": {"n": 5, "p": [0.3, 0.7]},
    "MvGaussianRandomWalk": {"mu": np.zeros(2), "cov": COV, "init_dist": PAIR, "steps": 1},
    "MvNormal": {"mu": np.ones(2), "cov": COV},
    "MvStudentT": {"nu": 5, "mu": np.ones(2), "scale": COV},
    "MvStudentTRandomWalk": {
        "nu": 9,
        "mu": np.ones(2),
        "scale": COV,
        "init_dist": PAIR,
        "steps": 1,
    },
    "NegativeBinomial": {"mu": 2, "alpha": 3},
    "Normal": {"mu": 1, "sigma": 3},
    "NormalMixture": {"w": [0.3, 0.7], "mu": [0, 1], "sigma": [1, 2]},
    "OrderedLogistic": {"eta": 0.5, "cutpoints": [-1, 2]},
    "OrderedMultinomial": {"eta": 0.5, "cutpoints": [0.0], "n": 5},
    "OrderedProbit": {"eta": 0.5, "cutpoints": [-1, 2]},
    "Pareto": {"alpha": 3, "m": 2},
    "Poisson": {"mu": 3},
    "PolyaGamma": {"h": 2, "z": 1},
    "RandomWalk": {"init_dist": START, "innovation_dist": pm.Logistic.dist(), "steps": 1},
    "Rice": {"nu": 2, "sigma": 3},
    "Simulator": {"fn": lambda rng, size: rng.normal(size=size)},
    "SkewNormal": {"alpha": 2, "mu": 1, "sigma": 3},
    "SkewStudentT": {"a": 3, "b": 5, "mu": 1, "sigma": 2},
    "StickBreakingWeights": {"alpha": 2, "K": 2},
    "StudentT": {"nu": 4, "mu": 1, "sigma": 3},
    "Triangular": {"lower": 1, "c": 2, "upper": 5},
    "Truncated": {"dist": pm.Gamma.dist(3, 2), "upper": 2},
    "TruncatedNormal": {"mu": 1, "sigma": 3, "lower": 0, "upper": 2},
    "Uniform": {"lower": 1, "upper": 4},
    "VonMises": {"mu": 1, "kappa": 2},
    "Wald": {"mu": 2, "lam": 3, "alpha": 1},
    "Weibull": {"alpha": 2, "beta": 3},
    "Wishart": {"nu": 6, "V": COV},
    "ZeroInflatedBinomial": {"psi": 0.3, "n": 7, "p": 0.4},
    "ZeroInflatedNegativeBinomial": {"psi": 0.3, "mu": 2, "alpha": 3},
    "ZeroInflatedPoisson": {"psi": 0.3, "mu": 2},
    "ZeroSumNormal": {"sigma": 3, "shape": (2, 3)},
}
EXPORTS = sorted(set(pm.distributions.__all__) - ABSTRACT - BUILT_FROM_OTHERS)


def model_of(name):
    with warnings.catch_warnings(), pm.Model() as model:
        warnings.simplefilter("ignore")
        getattr(pm, name)("x", **ARGUMENTS[name])
    return model


@pytest.mark.parametrize("name", EXPORTS)
def test_a_distribution_is_classified_and_has_a_mass_of_one(name):
    assert name in ARGUMENTS, "A new export: classify it in kinds.py, and give it arguments here."
    model = model_of(name)
    [rv] = model.free_RVs
    kinds = set(map(kind_of, distributions_in(rv)))
    assert (Kind.HAND_WRITTEN in kinds) == (name in ("CustomDist", "DensityDist"))
    if name == "PolyaGamma":
        return  # its density needs a package that PyMC does not install
    is_untransformed = Kind.LOWER_DIMENSION in kinds and model.rvs_to_transforms[rv] is None
    if kinds & {Kind.IMPROPER, Kind.RANDOM} or is_untransformed:
        with pytest.raises(bf.InputError, match="'x'"):
            bf.evidence(model)
    elif tails.is_count(rv):
        counts = np.arange(150)
        values = np.c_[counts, 5 - counts][:6] if rv.ndim else counts
        [logs] = evaluate([log_density(rv, pt.constant(values))], {})
        assert np.exp(logs).sum() == pytest.approx(1, abs=1e-6)
    else:
        with model:
            pm.Potential("used", 0 * pt.tanh(rv).sum())  # or a point mass would be left out
        assert_evidence(bf.evidence(model, method="smc", draws=4096, rng=1), 0, 0.01)


def test_every_transform_is_classified():
    exports = {name: vars(transforms).get(name) for name in transforms.__all__}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # PyMC is phasing one of them out
        exports = {name: getattr(transforms, name) for name in exports}
    del exports["Transform"], exports["Chain"]  # the base, and a list of others
    steps = {n: object.__new__(x) if inspect.isclass(x) else x for n, x in exports.items()}
    assert [name for name, step in steps.items() if reach_of(step) is None] == []


def _student(nu, t):
    return mp.betainc(nu / 2, 0.5, 0, nu / (nu + t**2), regularized=True)


def _wald_above(x):
    root = mp.sqrt(3 / (x - 1))
    return mp.ncdf(-root * ((x - 1) / 2 - 1)) - mp.exp(3) * mp.ncdf(-root * ((x - 1) / 2 + 1))


def _counted(log_pmf):
    return lambda k: 1 - mp.fsum(mp.exp(log_pmf(j)) for j in range(int(k) + 1))


# P(X > x) under ARGUMENTS, and values from the far left to the far right.
SURVIVAL = {
    "Exponential": (lambda x: mp.exp(-3 * x), [1e-300, 1, 400]),
    "Weibull": (lambda x: mp.exp(-((x / 3) ** 2)), [1e-200, 2, 100]),
    "Gamma": (lambda x: mp.exp(-2 * x) * (1 + 2 * x + 2 * x**2), [1e-120, 1, 30, 500]),
    "InverseGamma": (lambda x: 1 - mp.exp(-2 / x) * (1 + 2 / x + 2 / x**2), [2e-3, 1, 1e120]),
    "LogNormal": (lambda x: mp.ncdf((1 - mp.log(x)) / 2), [1e-36, 2, 1e36]),
    "HalfNormal": (lambda x: 2 * mp.ncdf(-x / 3), [1e-100, 2, 130]),
    "HalfStudentT": (lambda x: _student(4, x / 3), [1e-30, 2, 1e100]),
    "HalfCauchy": (lambda x: 1 - 2 * mp.atan(x / 3) / mp.pi, [1e-30, 2, 1e100]),
    "Pareto": (lambda x: (2 / x) ** 3, [2.001, 3, 1e120]),
    "Wald": (_wald_above, [1.002, 3, 2500]),
    "Beta": (lambda x: (1 - x) ** 5 * (1 + 5 * x), [1e-170, 0.3, 1 - 2**-40]),
    "Normal": (lambda x: mp.ncdf((1 - x) / 3), [-130, 2, 130]),
    "Logistic": (lambda x: 1 / (1 + mp.exp((x - 1) / 3)), [-2500, 2, 2500]),
    "Gumbel": (lambda x: 1 - mp.exp(-mp.exp((1 - x) / 3)), [-19, 2, 2500]),
    "Laplace": (lambda x: (x < 1) + mp.sign(x - 1) * mp.exp(-abs(x - 1) / 3) / 2, [-2500, 2, 2500]),
    "Cauchy": (lambda x: 0.5 - mp.atan((x - 1) / 3) / mp.pi, [-1e100, 2, 1e100]),
    "StudentT": (
        lambda x: (x < 1) + mp.sign(x - 1) * _student(4, (x - 1) / 3) / 2,
        [-1e99, 2, 1e99],
    ),
    "Poisson": (_counted(lambda j: j * mp.log(3) - 3 - mp.loggamma(j + 1)), [0, 4, 250]),
    "Geometric": (lambda k: (1 - mp.mpf(0.3)) ** k, [1, 4, 2500]),
    "NegativeBinomial": (lambda k: mp.betainc(k + 1, 3, 0, 0.4, regularized=True), [0, 4, 900]),
    "Binomial": (lambda k: mp.mpf(stats.binom.sf(int(k), 7, 0.3)), [0, 3, 6]),
}


@pytest.mark.parametrize("name", SURVIVAL)
def test_both_tails_hold_far_out(name):
    survival, values = SURVIVAL[name]
    dist = getattr(pm, name).dist(**{k: np.float64(v) for k, v in ARGUMENTS[name].items()})
    below, above = evaluate(list(tails.log_tails(dist, np.array([-np.inf, *values, np.inf]))), {})
    with mp.workdps(500):
        chances = [survival(mp.mpf(x)) for x in values]
        truths = [[float(mp.log(1 - p)) for p in chances], [float(mp.log(p)) for p in chances]]
    assert below == pytest.approx([-np.inf, *truths[0], 0], rel=1e-9, abs=1e-12)
    assert above == pytest.approx([0, *truths[1], -np.inf], rel=1e-9, abs=1e-12)


def test_each_formula_for_a_tail_is_tested():
    families = {type(getattr(pm, n).dist(**ARGUMENTS[n]).owner.op).__name__ for n in SURVIVAL}
    assert families == set(tails._FORMULAS)
