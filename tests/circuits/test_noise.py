"""The circuit-level noise models, against circuits written out from their definitions."""

import pickle

import pytest
import stim

from sinterkit import SinterkitError, circuits

each_model = pytest.mark.parametrize(
    "noise", [circuits.si1000(0.01), circuits.uniform(0.01)], ids=repr
)


def circuit(text):
    return stim.Circuit(text.replace(";", "\n"))


@pytest.mark.parametrize(
    ("step", "noisy"),
    [
        ("H 0", "H 0; DEPOLARIZE1(0.001) 0 1 7"),
        ("CZ 0 1", "CZ 0 1; DEPOLARIZE2(0.01) 0 1; DEPOLARIZE1(0.001) 7"),
        ("ISWAP 0 7", "ISWAP 0 7; DEPOLARIZE2(0.01) 0 7; DEPOLARIZE1(0.001) 1"),
        ("SPP X0*Z1", "SPP X0*Z1; DEPOLARIZE2(0.01) 0 1; DEPOLARIZE1(0.001) 7"),
        ("R 0 1", "R 0 1; X_ERROR(0.02) 0 1; DEPOLARIZE1(0.001) 7; DEPOLARIZE1(0.02) 7"),
        ("RX 0 1 7", "RX 0 1 7; Z_ERROR(0.02) 0 1 7"),
        ("RY 0 1 7", "RY 0 1 7; X_ERROR(0.02) 0 1 7"),
        ("M[note] !0 1 7", "M[note](0.05) !0 1 7; DEPOLARIZE1(0.01) 0 1 7"),
        ("MRX 0 1 7", "MRX(0.05) 0 1 7; Z_ERROR(0.02) 0 1 7"),
        ("MPP X0*Y1 Z7", "MPP(0.05) X0*Y1 Z7; DEPOLARIZE2(0.01) 0 1; DEPOLARIZE1(0.01) 7"),
        (
            "MZZ 0 1; H 7",
            "MZZ(0.05) 0 1; DEPOLARIZE2(0.01) 0 1; H 7; DEPOLARIZE1(0.001) 7; DEPOLARIZE1(0.02) 7",
        ),
        ("CX sweep[0] 0 0 1", "CX sweep[0] 0 0 1; DEPOLARIZE2(0.01) 0 1; DEPOLARIZE1(0.001) 7"),
        ("MPAD 1; CZ rec[-1] 0", "MPAD 1; CZ rec[-1] 0; DEPOLARIZE1(0.001) 0 1 7"),
        (
            "MPP[noiseless-virtual] X0*X1*X7",
            "MPP[noiseless-virtual] X0*X1*X7; DEPOLARIZE1(0.001) 0 1 7",
        ),
        ("", "DEPOLARIZE1(0.001) 0 1 7"),
    ],
)
def test_si1000_rules(step, noisy):
    # Qubits 2 to 6 are never used, so they get no noise.
    result = circuits.si1000(0.01).apply(circuit(f"I 0 1 7; TICK; {step}; TICK"))
    expected = circuit(f"I 0 1 7; DEPOLARIZE1(0.001) 0 1 7; TICK; {noisy}; TICK")
    assert result.approx_equals(expected, atol=1e-15)


def test_uniform_rules():
    result = circuits.uniform(0.125).apply(circuit("RX 0; R 1; TICK; CX 0 1; H 2; TICK; MX 0"))
    assert result == circuit(
        "RX 0; Z_ERROR(0.125) 0; R 1; X_ERROR(0.125) 1; DEPOLARIZE1(0.125) 2; TICK;"
        "CX 0 1; DEPOLARIZE2(0.125) 0 1; H 2; DEPOLARIZE1(0.125) 2; TICK;"
        "MX(0.125) 0; DEPOLARIZE1(0.125) 0 1 2"
    )


@each_model
@pytest.mark.parametrize(
    "noiseless",
    [
        stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=5),
        stim.Circuit.generated("color_code:memory_xyz", distance=3, rounds=5),
        circuit("R 0; REPEAT 3 {; H 1; TICK; M 0; }; H 2"),
        circuit("REPEAT 2 {; R 0; REPEAT 3 {; TICK; H 1; }; REPEAT 1 {; M 2; }; }"),
        circuit("M 0; REPEAT 3 {; DETECTOR(0) rec[-1]; SHIFT_COORDS(1); }; H 1"),
    ],
)
def test_loops_get_the_noise_of_the_flattened_circuit(noise, noiseless):
    before = noiseless.copy()
    noisy = noise.apply(noiseless)
    assert noiseless == before
    assert "REPEAT" in str(noisy)
    assert noisy.flattened() == noise.apply(noiseless.flattened())
    assert noisy.without_noise().flattened() == noiseless.flattened()


@each_model
def test_every_gate_of_stim_gets_noise_or_is_refused(noise):
    for name, gate in stim.gate_data().items():
        if name in {"DETECTOR", "MPAD", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS"}:
            continue
        if name in {"REPEAT", "TICK"}:
            continue
        targets = "X0" if gate.takes_pauli_targets else "0 1"
        arguments = ", ".join(["0.01"] * gate.num_parens_arguments_range.start)
        given = stim.Circuit(f"{name}({arguments}) {targets}" if arguments else f"{name} {targets}")
        if arguments or "ERROR" in name:
            with pytest.raises(SinterkitError, match="already has noise"):
                noise.apply(given)
        else:
            assert stim.gate_data(noise.apply(given)[1].name).is_noisy_gate


@each_model
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("H 0; CX 0 1", "Qubit 0 is used twice"),
        ("M 3 3", "Qubit 3 is used twice"),
        ("REPEAT 2 {; H 0; TICK; H 0; }", "Qubit 0 is used twice"),
        ("REPEAT 2 {; H 0; }", "holds no TICK"),
        ("MPP X0*X1*X2", r"no rule for `MPP X0\*X1\*X2`"),
        ("SPP Z0*Z1*Z2", "no rule"),
        ("HERALDED_ERASE(0) 0", "no rule"),
        ("REPEAT[noiseless-virtual] 2 {; H 0; TICK; }", "not on a REPEAT block"),
        ("M(0.01) 0", "without_noise"),
        ("MPAD(0.01) 0", "without_noise"),
        ("REPEAT 2 {; X_ERROR(0.1) 0; TICK; }", "without_noise"),
    ],
)
def test_circuits_that_would_get_wrong_noise_are_refused(noise, text, message):
    with pytest.raises(SinterkitError, match=message):
        noise.apply(circuit(text))


@each_model
def test_text_is_not_a_circuit(noise):
    with pytest.raises(TypeError, match=r"stim\.Circuit\(text\)"):
        noise.apply("H 0")


def test_strength_keeps_all_its_digits_and_zero_adds_nothing():
    noiseless = circuit("R 0; TICK; M 0")
    assert circuits.uniform(1 / 300).apply(noiseless)[1].gate_args_copy() == [1 / 300]
    assert circuits.si1000(0).apply(noiseless) == noiseless


@pytest.mark.parametrize(
    "model", [circuits.si1000, circuits.uniform, circuits.bit_flip, circuits.depolarizing]
)
def test_strength_is_checked(model):
    for p in (-0.1, 1.5, float("nan")):
        with pytest.raises(SinterkitError, match="needs p from 0 to"):
            model(p)
    for p in ("0.001", None, True):
        with pytest.raises(TypeError, match="needs a number"):
            model(p)
    assert pickle.loads(pickle.dumps(model(0.1))) == model(0.1)


@pytest.mark.parametrize(
    "snapshot",
    ["MPP[noiseless-virtual] Z0*Z5; OBSERVABLE_INCLUDE(0) rec[-1]", "OBSERVABLE_INCLUDE(0) Z0 Z5"],
)
def test_qubits_that_only_bookkeeping_touches_still_idle(snapshot):
    unused = "QUBIT_COORDS[noiseless-virtual](0) 2; MPAD[noiseless-virtual] 1"
    noisy = circuits.uniform(0.15).apply(circuit(f"{unused}; {snapshot}; TICK; TICK; {snapshot}"))
    assert str(noisy).count("DEPOLARIZE1(0.15) 0 5\n") == 2
    (error,) = (each for each in noisy.detector_error_model() if each.type == "error")
    assert error.args_copy() == [pytest.approx((1 - 0.8**4) / 2)]


@each_model
@pytest.mark.parametrize("text", ["", "TICK", "M[noiseless-virtual] 0", "REPEAT 1 {; MPAD 0; }"])
def test_adding_no_noise_warns(noise, text):
    with pytest.warns(RuntimeWarning, match="added no noise"):
        noise.apply(circuit(text))


def test_what_qldpc_marks_as_immune_gets_no_noise():
    before = "QUBIT_COORDS[__IMMUNE_QUBIT_TO_NOISE__](0) 2\n"
    before += "REPEAT[__IMMUNE_TO_NOISE__] 1 {\nH 0\nCX 0 2 1 0\n}"
    after = "MPP[__IMMUNE_TO_NOISE__] X0*X1*X2"
    noisy = circuits.uniform(0.25).apply(stim.Circuit(f"{before}\nH 0\nTICK\n{after}"))
    assert noisy == stim.Circuit(f"{before}\nH 0\nDEPOLARIZE1(0.25) 0 1\nTICK\n{after}")
    with pytest.raises(SinterkitError, match="tagged as free of noise"):
        circuits.uniform(0.25).apply(stim.Circuit(f"{before}\nH 2"))
