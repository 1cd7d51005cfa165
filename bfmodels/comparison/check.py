"""One check that any study can run on itself."""

import warnings

import numpy as np

from bfmodels.catalogue.own_models import OwnModels
from bfmodels.common.errors import InputError, UnreliableWarning
from bfmodels.common.keywords import helpful
from bfmodels.common.types import Seed
from bfmodels.comparison.evidence import evidence
from bfmodels.comparison.results import Crosscheck
from bfmodels.comparison.solving.problem import working_kinds
from bfmodels.comparison.verbs import crosscheck
from bfmodels.contract.study import Study
from bfmodels.record.setting import INTRINSIC

_MOST_Z = 5


@helpful
def check_study(study: Study, *, rng: Seed = 0) -> None:
    """Raise an AssertionError that lists where a study breaks its contract. Use small data.

    Its models must all see the same data. For each kind that it has, SMC, bridge sampling and any
    exact route must agree. The evidence of a whole model must be the product of its blocks'.

    >>> import bfmodels as bf
    >>> bf.check_study(bf.example("aircraft"))
    """
    if not isinstance(study, Study):
        raise InputError(f"Expected an instance of a bf.Study, but got {study!r}.")
    faults = OwnModels({name: study.model(name) for name in study.hypotheses}).describe().doubts
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnreliableWarning)
        for kind in working_kinds(study, study.describe()) or ["ordinary"]:  # which is refused
            check = crosscheck(study, kind=kind, progress=False, rng=rng)
            faults += [f"With kind={kind!r}: {doubt}" for doubt in check.doubts]
            faults += [] if kind in INTRINSIC else _faults_of_the_whole(study, check)
    if faults:
        raise AssertionError("\n  - ".join([f"{type(study).__name__} fails its check:", *faults]))


def _faults_of_the_whole(study: Study, check: Crosscheck) -> list[str]:
    name = study.hypotheses[-1]
    if len(parts := study.space.parts(name)) == 1:
        return []
    fractions = check.to_dict()["fractions"]
    fraction = None if fractions is None else study.fraction_of(sum(parts), fractions)
    whole = evidence(study.model(name), fraction=fraction, allow_improper=True, rng=check.seed)
    blocks = check.evidence[name]
    gap = abs(whole.log_evidence - blocks.log_evidence)
    fault = (
        f"With kind={check.kind!r}: the log evidence of {name!r} is {whole.log_evidence:.4f}, but "
        f"its blocks' add up to {blocks.log_evidence:.4f}, so they are not independent."
    )
    return [fault] if gap > _MOST_Z * np.hypot(whole.mcse, blocks.mcse) + 1e-4 else []
