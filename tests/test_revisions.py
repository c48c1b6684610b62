"""Answers cannot change unless the revision does."""

import json
import platform

import pytest
from answer_hashes import RECORDED, hash_of
from suite.cases import Case, Store
from suite.measurements.sampling import same_shots
from zoo import kinds

import sinterkit
import truth
from names import DISTINCT_NAMES
from sinterkit.methods import revisions


@pytest.mark.skipif(
    (platform.system(), platform.machine()) != ("Linux", "x86_64"),
    reason="another platform's floating point may round a weight the other way",
)
@pytest.mark.parametrize("name", DISTINCT_NAMES)
def test_the_answers_are_those_of_the_revision(name):
    revision = str(revisions.revision_of(sinterkit.decoder(name)))
    assert hash_of(name) == json.loads(RECORDED.read_text())[name].get(revision), (
        "If the change is meant, add it to CHANGES in methods/revisions.py and to "
        "docs/upgrading.md. Then record the new hash, as docs/contributing.md says."
    )


def test_a_stored_result_is_out_of_date_once_its_decoder_changes(tmp_path, monkeypatch):
    def cases():
        names = [["gaps:cascade-fast", "pymatching"], ["bposd"], ["cascade@elsewhere:decoders"]]
        return [Case(same_shots, decoders=each) for each in names]

    for case in cases():
        Store(tmp_path).add(case, {"shots": 1}, {})
    assert [case in Store(tmp_path) for case in cases()] == [True, True, True]
    monkeypatch.setattr(
        revisions, "CHANGES", [*revisions.CHANGES, revisions.Change(sinterkit.Cascade)]
    )
    assert [case in Store(tmp_path) for case in cases()] == [False, True, True]


@pytest.mark.parametrize(
    ("name", "revision"), [("tesseract", 2), ("frontier", 2), ("bplsd", 1), ("integer-program", 2)]
)
def test_new_detectors_outdate_only_the_models_that_get_them(name, revision):
    plain = truth.noisy_circuit().detector_error_model()
    assert revisions.answers_as_at(revision, sinterkit.decoder(name), plain)
    assert not revisions.answers_as_at(revision, sinterkit.decoder(name), kinds.bch(63, 0.01))
