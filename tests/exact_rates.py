"""Exact logical error rates, and decoders whose failures are known, for tests of estimates."""

import math

import numpy as np
import sinter
import stim

import truth


class Table(sinter.Decoder, sinter.CompiledDecoder):
    """Another package's decoder: it looks up the likeliest class, in a small model."""

    def __init__(self, believed=None):
        self.believed = believed

    def compile_decoder_for_dem(self, *, dem):
        dem = self.believed or dem
        self.answers = np.zeros((1 << dem.num_detectors, (dem.num_observables + 7) // 8), np.uint8)
        for (fired, flipped), _ in sorted(truth.outcomes(dem, sum).items(), key=lambda x: x[1]):
            self.answers[fired] = list(flipped.to_bytes(self.answers.shape[1], "little"))
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        shots = bit_packed_detection_event_data.astype(np.int64)
        return self.answers[shots @ (256 ** np.arange(shots.shape[1]))]


class Answering(sinter.Decoder):
    """Matching, with its answers changed by a function of the shots and the answers."""

    def __init__(self, change):
        self.change = change

    def compile_decoder_for_dem(self, *, dem):
        self.matcher = sinter.BUILT_IN_DECODERS["pymatching"].compile_decoder_for_dem(dem=dem)
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        shots = bit_packed_detection_event_data
        answers = self.matcher.decode_shots_bit_packed(bit_packed_detection_event_data=shots)
        return self.change(shots, answers)


def exact_rate(dem, decoder, postselect=(), *, with_share_kept=False):
    """Per kept shot, by decoding every shot of a small model."""
    shots = np.packbits(truth.every_shot(dem.num_detectors), axis=1, bitorder="little")
    mask = truth.bit_set(postselect)
    outcomes = {key: p for key, p in truth.outcomes(dem, sum).items() if not key[0] & mask}
    possible = sorted({fired for fired, _ in outcomes})
    answers = decoder.compile_decoder_for_dem(dem=dem).decode_shots_bit_packed(
        bit_packed_detection_event_data=shots[possible]
    )
    predicted = {
        fired: int.from_bytes(row.tobytes(), "little")
        for fired, row in zip(possible, answers, strict=True)
    }
    kept = sum(outcomes.values())
    rate = sum(p for (fired, flipped), p in outcomes.items() if predicted[fired] != flipped) / kept
    return (rate, kept) if with_share_kept else rate


def small_code(seed, p):
    """Hyperedges of unequal probability. No two errors look alike, so a failure takes several."""
    random = np.random.RandomState(seed)
    lines = []
    for fired in random.choice(np.arange(1, 256), size=16, replace=False):
        targets = [f"D{index}" for index in range(8) if fired >> index & 1]
        targets += [f"L{index}" for index in range(2) if random.rand() < 0.4]
        lines.append(f"error({p * random.uniform(0.3, 3)}) {' '.join(targets)}")
    return stim.DetectorErrorModel("\n".join([*lines, "logical_observable L1"]))


def repetition_code(distance, p):
    """The model, and the chance that most of its bits flip."""
    ends = ["L0", *(f"D{index}" for index in range(distance - 1)), ""]
    lines = [f"error({p}) {ends[bit]} {ends[bit + 1]}" for bit in range(distance)]
    majorities = range(distance // 2 + 1, distance + 1)
    rate = sum(math.comb(distance, n) * p**n * (1 - p) ** (distance - n) for n in majorities)
    return stim.DetectorErrorModel("\n".join(lines)), rate


def repetition_circuit(distance, p):
    """One round, whose model is `repetition_code`."""
    bits = " ".join(map(str, range(distance)))
    checks = [f"DETECTOR rec[-{back}] rec[-{back + 1}]" for back in range(1, distance)]
    lines = [f"X_ERROR({p}) {bits}", f"M {bits}", *checks, "OBSERVABLE_INCLUDE(0) rec[-1]"]
    return stim.Circuit("\n".join(lines))
