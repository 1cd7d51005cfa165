"""A saved result, given back to its family."""

from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from typing import Any

from bfmodels.catalogue.families import family_tagged, text_of
from bfmodels.common.keywords import helpful
from bfmodels.comparison.monitoring.path import EvidencePath
from bfmodels.comparison.results import result_of
from bfmodels.laws.law import Law
from bfmodels.record import storage
from bfmodels.record.findings import Findings
from bfmodels.record.record import Record
from bfmodels.record.view import Source


@helpful
def load(path: str | PathLike[str], *, laws: Iterable[str | Law] | None = None) -> Any:
    """The `Comparison`, `Crosscheck` or `EvidencePath` that `save` wrote, in any release so far.

    A file keeps no code. If the study had laws of your own, it opens with its Bayes factors and
    estimates; give those `laws` again for predictions and plots of the fit.

    >>> import bfmodels as bf
    >>> path = bf.compare(bf.example("floods"), method="exact").save("floods.nc", traces=0)
    >>> bf.load(path).best
    'group 1 = group 2'
    """
    saved, given = storage.load(path), list(laws) if isinstance(laws, Iterable) else [laws]
    if isinstance(saved, dict):
        return EvidencePath(**saved)
    setting = replace(saved.setting, text=saved.setting.text or text_of(saved.setting.study))
    family = family_tagged(setting.family)
    space = family.space_of(setting)
    record = Record({m: Findings(m, setting, space, *own) for m, own in saved.figures.items()})
    checks = saved.checks.as_source()
    sources = {
        method: Source(
            saved.traces[method],
            family.estimates_from(setting, kept, given),
            checks,
            saved.robustness,
        )
        for method, kept in saved.kept.items()
    }
    return result_of(family(record, sources))
