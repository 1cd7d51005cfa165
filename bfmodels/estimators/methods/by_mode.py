"""One integral from references that cover the posterior: a sum over its modes."""

from dataclasses import replace

import numpy as np

from bfmodels.common.progress import stage
from bfmodels.estimators.methods.bridge import bridge
from bfmodels.estimators.methods.smc import smc, summarise, temper_replicates
from bfmodels.estimators.options import MOST_DIMENSIONS, Options
from bfmodels.estimators.proposal.fitted import Reference
from bfmodels.estimators.proposal.modes.known import Cover, Part
from bfmodels.estimators.sampling.run import REPLICATES, Draws, Run, added, to_accuracy


def over_parts(
    cover: Cover, method: str, options: Options, effort: float, rng: np.random.Generator
) -> Run:
    stage("Sampling")
    runs = []
    for index, (part, share) in enumerate(zip(cover.parts, cover.shares, strict=True)):
        reference = replace(part.reference, log_share=cover.log_share(index), share=share)
        own = options.shared_among(share).with_time(1 / (len(cover.parts) - index))
        own_effort = effort * min(2 * share, 1)
        run = _of_part(part, reference, method, own, own_effort, rng)
        runs.append(run.with_more(part.facts, part.doubts + reference.doubts))
    run = added(runs, rng).with_more({"references": len(runs)}, [])
    if labels := cover.parts[0].reference.labels:
        key = str(cover.parts[0].reference.density.owners[labels.plain[0][0]])
        note = (
            "The mixture's components are interchangeable, and every labelling is counted. "
            f"Our own draws have {key!r} in order."
        )
        run = replace(run, notes=[note, *run.notes])
    return run


def _of_part(
    part: Part,
    reference: Reference,
    method: str,
    options: Options,
    effort: float,
    rng: np.random.Generator,
) -> Run:
    density = reference.density
    if method == "smc" or part.chains is None:
        estimator = smc if method == "smc" else _bridge_with_own_draws
        return to_accuracy(density, options, lambda each: estimator(reference, each, rng), effort)
    late = Draws(np.array_split(part.chains.points, 2, axis=2)[1])
    points, chains = late.flat, late.points.shape[1]
    if reference.log_share:
        # The chains followed the whole density, of which this part takes only its share.
        points = points[:, np.log(rng.random(points.shape[1])) < reference.log_share(points)]
        if points.shape[1] < late.flat.shape[1] / 10:
            return _of_part(replace(part, chains=None), reference, method, options, effort, rng)
        points = points[:, : points.shape[1] // chains * chains]
    straight = reference.to_straight(points).reshape(len(points), chains, -1)
    run = to_accuracy(
        density, options, lambda each: bridge(reference, straight, True, each, rng), effort
    )
    return replace(run, draws=part.chains)


def _bridge_with_own_draws(reference: Reference, each: int, rng: np.random.Generator) -> Run:
    # A population needs more particles than dimensions, even for a part that holds little.
    size = reference.density.dimension
    least = 2 ** size.bit_length() if size > MOST_DIMENSIONS else 2
    tempered = temper_replicates(reference, max(each // 4, least), rng)
    points = tempered.particles.points
    run = bridge(reference, points.reshape(len(points), REPLICATES, -1), False, each, rng)
    # The draws are only as good as the tempering that made them.
    source = summarise(reference, tempered)
    facts = {"temperatures": source.facts["temperatures"]}
    return replace(run, draws=source.draws).with_more(facts, source.doubts)
