"""Hashes each decoder's answers on fixed shots. Run it to record those of a new revision."""

import hashlib
import json
from pathlib import Path

import numpy as np
from zoo import codes, kinds, models
from zoo.rewriting import rewritten

import sinterkit
from names import DISTINCT_NAMES
from sinterkit.methods.revisions import revision_of

RECORDED = Path(__file__).parent / "released" / "answers.json"


def _cases():
    """Stim plays no part in these, and the probabilities are uneven, so that no weights tie."""
    random = np.random.RandomState(0)
    planar = codes.hypergraph_product(codes.repetition(5), codes.repetition(5))
    simplex = codes.hypergraph_product(codes.simplex(3), codes.simplex(3))
    for dem, count in [
        (kinds.repetition("5x3", 0.15), 40),
        (models.depolarizing(planar, 0.17), 60),
        (rewritten(kinds.toric(6, 0.1), ["accumulated", "redundant"], random).dem, 30),
        (models.bit_flips(simplex, 0.05), 30),
        (kinds.bch(63, 0.04), 12),
        (kinds.repetition("5x400", 0.01), 3),
    ]:
        problem = sinterkit.DecodingProblem.from_dem(models.scattered(dem, 0.3, random))
        errors = random.rand(count, len(problem.probabilities)) < problem.probabilities
        yield problem, errors.astype(np.uint8) @ problem.check_matrix.T % 2


def hash_of(name):
    digest = hashlib.sha256()
    for problem, shots in _cases():
        try:
            compiled = sinterkit.decoder(name).compile_decoder_for_problem(problem=problem)
        except sinterkit.SinterkitError:
            continue
        result = compiled.decode(shots)
        fields = [
            result.observables,
            result.status,
            result.weight.round(3),
            result.gap.round(1) + 0,
        ]
        digest.update(repr([field.tolist() for field in fields]).encode())
    return digest.hexdigest()[:16]


if __name__ == "__main__":
    recorded = json.loads(RECORDED.read_text()) if RECORDED.exists() else {}
    for name in DISTINCT_NAMES:
        # A revision's hash is written once, so changed answers need a new revision.
        revision = str(revision_of(sinterkit.decoder(name)))
        recorded.setdefault(name, {}).setdefault(revision, hash_of(name))
    RECORDED.write_text(json.dumps(recorded, indent=2, sort_keys=True) + "\n")
