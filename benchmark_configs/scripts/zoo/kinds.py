"""The kinds of model, each at a small and a large size and at two noise levels.

The noise is high enough for a hundred failures in a minute or so. Every second kind is held out
when the cascade's constants are fitted.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import stim

from sinterkit import DecodingProblem
from sinterkit import circuits as families
from sinterkit.problem.error_model import error_model

from . import awkward, circuits, codes, models, tilings

Build = Callable[[Any, float], stim.Circuit | stim.DetectorErrorModel]


@dataclass(frozen=True)
class Model:
    kind: str
    size: Any
    p: float
    build: Build
    is_held_out: bool = True

    @property
    def name(self) -> str:
        return f"{self.kind} {self.size} p={self.p:g}"

    def dem(self) -> stim.DetectorErrorModel:
        built = self.build(self.size, self.p)
        return error_model(built) if isinstance(built, stim.Circuit) else built


def _random() -> np.random.RandomState:
    return np.random.RandomState(0)


def _self_dual(checks: codes.Matrix) -> codes.Code:
    return codes.css(checks, checks)


def surface(distance: int, p: float) -> stim.Circuit:
    return families.surface_code(distance=distance, rounds=distance, noise=families.si1000(p))


def colour(distance: int, p: float) -> stim.Circuit:
    return families.color_code(distance=distance, rounds=distance, noise=families.si1000(p))


def transversal_cnot(distance: int, p: float) -> stim.Circuit:
    return families.transversal_cnot(distance=distance, rounds=distance, noise=families.si1000(p))


def bicycle(length: int, p: float) -> stim.Circuit:
    rounds = {72: 6, 144: 12}[length]
    return families.bivariate_bicycle(code=length, rounds=rounds, noise=families.si1000(p))


def bicycle_one_basis(length: int, p: float) -> stim.Circuit:
    rounds, noise = {90: 4, 144: 12}[length], families.uniform(p)
    return families.bivariate_bicycle(code=length, rounds=rounds, noise=noise, detectors="basis")


def long_surface(distance: int, p: float) -> stim.Circuit:
    rounds = 6000 // distance**2
    return families.surface_code(distance=distance, rounds=rounds, noise=families.si1000(p))


def long_colour(distance: int, p: float) -> stim.Circuit:
    rounds = 6000 // distance**2
    return families.color_code(distance=distance, rounds=rounds, noise=families.uniform(p))


def repetition(size: str, p: float) -> stim.DetectorErrorModel:
    """Flat, with so many bits by so many rounds."""
    bits, rounds = map(int, size.split("x"))
    return models.phenomenological(codes.repetition(bits), codes.identity(bits)[:1], rounds, p)


def toric(size: int, p: float) -> stim.DetectorErrorModel:
    return models.bit_flips(codes.toric(size), p)


def colour_capacity(distance: int, p: float) -> stim.Circuit:
    return families.color_code_capacity(distance=distance, noise=families.bit_flip(p))


def surface_capacity(distance: int, p: float) -> stim.Circuit:
    return families.surface_code_capacity(distance=distance, noise=families.depolarizing(p))


def bch(length: int, p: float) -> stim.DetectorErrorModel:
    """The [[63,27,7]] and [[127,71,9]] codes."""
    return models.bit_flips(_self_dual(codes.bch(*{63: (6, 3), 127: (7, 4)}[length])), p)


def hamming(length: int, p: float) -> stim.DetectorErrorModel:
    return models.depolarizing(_self_dual(codes.bch(length.bit_length(), 1)), p)


def concatenated_hamming(length: int, p: float) -> stim.DetectorErrorModel:
    outer, inner = {105: (4, 3), 465: (5, 4)}[length]
    checks = codes.concatenated(codes.bch(outer, 1), codes.bch(inner, 1))
    return models.bit_flips(_self_dual(checks), p)


def high_rate_product(bits: int, p: float) -> stim.DetectorErrorModel:
    checks = codes.random_sparse(bits, 3, 5, _random())
    return models.bit_flips(codes.hypergraph_product(checks, checks), p)


def high_distance_product(bits: int, p: float) -> stim.DetectorErrorModel:
    """The [[450,32,8]] and [[1922,50,16]] codes."""
    checks = codes.simplex(bits.bit_length())
    return models.bit_flips(codes.hypergraph_product(checks, checks), p)


def bicycle_capacity(length: int, p: float) -> stim.Circuit:
    return families.bivariate_bicycle_capacity(code=length, noise=families.bit_flip(p))


def heavy_bicycle(order: int, p: float) -> stim.DetectorErrorModel:
    """Generalised bicycle codes with checks of weight 10, from Panteleev and Kalachev.

    They are the [[126,28,8]] and [[254,28]] codes of arXiv:1904.02703.
    """
    powers = {
        63: ([0, 1, 14, 16, 22], [0, 3, 13, 20, 42]),
        127: ([0, 15, 20, 28, 66], [0, 58, 59, 100, 121]),
    }[order]
    halves = (codes.polynomial([order], [[power] for power in half]) for half in powers)
    return models.depolarizing(codes.two_block(*halves), p)


def subsystem_simplex(length: int, p: float) -> stim.DetectorErrorModel:
    code = codes.subsystem_product(codes.simplex({49: 3, 225: 4}[length]))
    return models.phenomenological(code.hz, code.lz, 5, p)


def bacon_shor(size: int, p: float) -> stim.Circuit:
    return circuits.bacon_shor(size, 2 * size, p)


def honeycomb(size: int, p: float) -> stim.Circuit:
    return circuits.floquet(tilings.hexagons(size), size // 3 + 1, p)


def hyperbolic_floquet(qubits: int, p: float) -> stim.Circuit:
    return circuits.floquet(tilings.octagons({168: 7, 336: 7}[qubits], qubits), qubits // 84, p)


def hyperbolic_surface(qubits: int, p: float) -> stim.DetectorErrorModel:
    code = tilings.hyperbolic_surface_code({60: 5, 660: 11}[qubits], 5, 4, 2 * qubits)
    return models.phenomenological(code.hz, code.lz, 5, p)


def toric_3d(size: int, p: float) -> stim.DetectorErrorModel:
    return models.bit_flips(codes.toric_3d(size), p)


def distance_two(qubits: int, p: float) -> stim.Circuit:
    code = codes.toric(2) if qubits == 8 else codes.iceberg(qubits)
    return circuits.memory(code, qubits, p, _random())


def biased(distance: int, p: float) -> stim.Circuit:
    circuit = families.surface_code(distance=distance, rounds=distance, gates="cx")
    return circuits.with_biased_noise(circuit, p, bias=300)


def biased_xzzx(size: int, p: float) -> stim.DetectorErrorModel:
    """A Hadamard on every second qubit turns the likely errors into separate repetition codes."""
    code = codes.planar(size, size)
    is_turned = np.arange(code.hx.shape[1]) >= size * size
    rare = p / 100
    return models.pauli_noise(
        code, np.where(is_turned, p, rare), rare, np.where(is_turned, rare, p)
    )


def erasure(distance: int, p: float) -> stim.Circuit:
    circuit = families.surface_code(
        distance=distance, rounds=distance, noise=families.uniform(p / 10)
    )
    return circuits.with_heralded_erasure(circuit, p)


def stability(size: str, p: float) -> stim.DetectorErrorModel:
    width, rounds = map(int, size.split("x"))
    return models.stability(codes.toric(width).hz, rounds, p / 30, p)


def many_observables(patches: int, p: float) -> stim.DetectorErrorModel:
    """Patches of unlike kinds and distances."""
    unlike = [error_model(surface(3, p)), error_model(colour(3, p / 2)), repetition("9x9", 20 * p)]
    return models.side_by_side([unlike[patch % 3] for patch in range(patches)])


def ten_decades(distance: int, p: float) -> stim.DetectorErrorModel:
    """A colour code's errors, with chances from p down."""
    problem = DecodingProblem.from_dem(error_model(colour(distance, 0.001)))
    even = models.model_of(problem.check_matrix, problem.observable_matrix, p)
    return models.scattered(even, 10, _random())


def careless_schedule(bits: int, p: float) -> stim.Circuit:
    checks = codes.random_sparse(bits, 3, 4, _random())
    return circuits.memory(codes.hypergraph_product(checks, checks), 3, p, _random())


def classical_sparse(bits: int, p: float) -> stim.DetectorErrorModel:
    return models.classical(codes.random_sparse(bits, 3, 6, _random()), p)


# Flat models stand on both sides of the largest exact table, and of the first window.
_NOISE: dict[Build, dict[Any, tuple[float, float]]] = {
    surface: {5: (0.001, 0.004), 11: (0.003, 0.0045)},
    transversal_cnot: {3: (0.0005, 0.002), 7: (0.002, 0.003)},
    colour: {5: (0.001, 0.003), 9: (0.002, 0.003)},
    bicycle: {72: (0.0015, 0.0025), 144: (0.0038, 0.0043)},
    bicycle_one_basis: {90: (0.003, 0.006), 144: (0.005, 0.006)},
    long_surface: {3: (0.0002, 0.0005), 7: (0.002, 0.003)},
    long_colour: {3: (0.0001, 0.0003), 7: (0.001, 0.0015)},
    repetition: {
        "5x6": (0.02, 0.06),
        "5x9": (0.02, 0.06),
        "41x37": (0.083, 0.095),
        "41x39": (0.083, 0.095),
        "21x400": (0.06, 0.07),
    },
    toric: {12: (0.05, 0.09), 38: (0.085, 0.098), 40: (0.085, 0.098), 64: (0.095, 0.102)},
    surface_capacity: {9: (0.06, 0.14), 31: (0.14, 0.165)},
    colour_capacity: {7: (0.03, 0.08), 9: (0.03, 0.08), 41: (0.086, 0.094)},
    hamming: {15: (0.005, 0.03), 255: (0.0005, 0.003)},
    bch: {63: (0.01, 0.03), 127: (0.007, 0.018)},
    concatenated_hamming: {105: (0.015, 0.035), 465: (0.018, 0.025)},
    high_rate_product: {20: (0.005, 0.02), 40: (0.015, 0.03)},
    high_distance_product: {15: (0.03, 0.05), 31: (0.068, 0.076)},
    bicycle_capacity: {72: (0.02, 0.05), 288: (0.05, 0.065)},
    heavy_bicycle: {63: (0.06, 0.08), 127: (0.09, 0.1)},
    subsystem_simplex: {49: (0.003, 0.01), 225: (0.007, 0.012)},
    bacon_shor: {5: (0.001, 0.004), 13: (0.0015, 0.003)},
    honeycomb: {6: (0.002, 0.006), 12: (0.006, 0.009)},
    hyperbolic_floquet: {168: (0.0005, 0.002), 336: (0.001, 0.003)},
    hyperbolic_surface: {60: (0.003, 0.012), 660: (0.014, 0.02)},
    toric_3d: {4: (0.12, 0.17), 6: (0.165, 0.185)},
    distance_two: {8: (0.0005, 0.004), 30: (0.00001, 0.0001)},
    biased: {5: (0.003, 0.007), 11: (0.004, 0.006)},
    biased_xzzx: {7: (0.06, 0.15), 21: (0.2, 0.27)},
    erasure: {3: (0.005, 0.015), 7: (0.016, 0.022)},
    stability: {"4x8": (0.03, 0.08), "6x60": (0.19, 0.21)},
    many_observables: {6: (0.0003, 0.0015), 90: (0.0001, 0.0005)},
    ten_decades: {5: (0.03, 0.06), 7: (0.04, 0.05)},
    careless_schedule: {8: (0.001, 0.003), 16: (0.003, 0.0045)},
    classical_sparse: {100: (0.025, 0.05), 1000: (0.074, 0.08)},
    awkward.five_qubit: {2: (0.04, 0.1), 3: (0.12, 0.15)},
    awkward.y_biased: {7: (0.12, 0.2), 11: (0.19, 0.23)},
    awkward.reed_muller: {6: (0.025, 0.05), 7: (0.015, 0.025)},
    awkward.concatenated_steane: {2: (0.05, 0.1), 3: (0.125, 0.15)},
    awkward.haah: {4: (0.03, 0.06), 6: (0.065, 0.08)},
    awkward.single_shot: {3: (0.05, 0.07), 4: (0.085, 0.1)},
    awkward.drifting: {"5x100": (0.0005, 0.002), "13x150": (0.005, 0.007)},
    awkward.unequal_patches: {16: (0.06, 0.08), 40: (0.09, 0.1)},
    awkward.noisy_round: {5: (0.004, 0.008), 9: (0.008, 0.012)},
    awkward.crosstalk: {3: (0.0003, 0.001), 5: (0.0015, 0.0025)},
    awkward.bursts: {5: (0.002, 0.004), 7: (0.003, 0.005)},
    awkward.erased_qubits: {9: (0.06, 0.1), 19: (0.1, 0.12)},
    awkward.growing: {16: (0.06, 0.08), 40: (0.09, 0.1)},
    awkward.nearly_random: {"31x5": (0.25, 0.32), "151x8": (0.39, 0.41)},
}

MODELS = [
    Model(build.__name__.replace("_", "-"), size, p, build, is_held_out=place % 2 == 1)
    for place, (build, sizes) in enumerate(_NOISE.items())
    for size, levels in sizes.items()
    for p in levels
]
