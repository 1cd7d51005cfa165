"""Folding a factor model's equivalent posteriors into one.

Free loadings make a pair of rings, and free signs make 2ᵏ modes. Either way the integral is over
one point of each orbit, weighed by the orbit's volume.
"""

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace

from bfmodels.common.errors import InputError, listing
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.model_graph import ModelGraph
from bfmodels.estimators.proposal.optimise import climb
from bfmodels.estimators.reductions.symmetries import find_symmetry, holds
from bfmodels.estimators.sampling.run import Draws

_CHECKED = 16  # draws at which the symmetry is checked again; a judgement
_CLIMB_STEPS = 30  # a judgement: the peak only chooses the pinned rows and the start


class Folding:
    """`graph` is the whole one, restricted to one point of each orbit if it has a symmetry.

    There the positive rows are in logs, and the zero rows are standard normals that affect nothing.
    """

    def __init__(self, whole: ModelGraph) -> None:
        self.whole = self.graph = whole
        self._symmetry, self.names = find_symmetry(whole), list[str]()
        if self._symmetry is None:
            return
        self.names = list(dict.fromkeys(whole.owners[self._symmetry.rows].ravel().tolist()))
        density = Density(whole, whole.whole())
        with np.errstate(all="ignore"):
            peak = climb(density, whole.probes[:, [1]], np.ones(whole.dimension), _CLIMB_STEPS)
        self._pins = self._symmetry.pins(peak)
        self.graph = self._folded()
        self.graph.is_transformed[self._pins.positive] = True
        # From the origin, a chain can stick at the fold, on the wrong side of the mirror.
        start = self.reduce(Draws(peak.points[:, None])).flat[:, 0]
        is_placed = np.isfinite(start) & np.isin(whole.owners, self.names)
        self.graph.start = np.where(is_placed, start, whole.start)

    def _folded(self) -> ModelGraph:
        whole, pins, terms = self.whole, self._pins, dict(self.whole.terms)
        for name in dict.fromkeys(whole.owners[pins.positive].tolist()):
            own = whole.coordinate(name)
            places = whole.rows_of(name).reshape(whole.layout[own])
            is_pin, is_zero = places[..., None] == pins.positive, np.isin(places, pins.zero)
            is_positive, stand_in = is_pin.any(axis=-1), own.type()
            positive = pt.exp(own * (1.0 * is_positive))
            folded = pt.switch(is_positive, positive, own * (1.0 - is_zero))
            found = graph_replace(list(terms.values()), {own: stand_in}, strict=False)
            found = graph_replace(found, {stand_in: own.type.filter_variable(folded)}, strict=False)
            terms = dict(zip(terms, found, strict=True))
            log_jacobian = own * (is_pin @ (pins.powers + 1.0))
            log_normal = -(own**2 + np.log(2 * np.pi)) * (is_zero / 2)
            log_volume = pins.log_volume * is_positive.sum() / pins.positive.size
            terms[name] = terms[name].sum() + (log_jacobian + log_normal).sum() + log_volume
        return whole.restated(terms)

    def reduce(self, draws: Draws) -> Draws:
        if self._symmetry is None:
            return draws
        points, pins = self._symmetry.pinned(draws.flat, self._pins), self._pins
        points[pins.positive] = np.log(points[pins.positive])
        points[pins.zero] = np.random.default_rng(0).standard_normal(points[pins.zero].shape)
        return Draws(points.reshape(draws.points.shape), draws.divergences)

    def restore(self, draws: Draws, rng: np.random.Generator) -> Draws:
        if self._symmetry is None:
            return draws
        points, pins = draws.flat.copy(), self._pins
        points[pins.positive], points[pins.zero] = np.exp(points[pins.positive]), 0
        if not holds(self._symmetry, self.whole, rng.choice(points, _CHECKED, axis=1)):
            raise InputError(
                f"Turning {listing(self.names)} changes the density in some places and not in "
                "others. Identify the factors: give their loadings zeros above a positive diagonal."
            )
        return Draws(self._symmetry.at_random(points, rng).reshape(draws.points.shape))
