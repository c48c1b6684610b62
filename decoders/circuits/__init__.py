"""Circuits for surface, colour, bivariate bicycle and any other CSS codes, and noise models.

>>> from sinterkit import circuits
>>> circuit = circuits.surface_code(distance=3, rounds=3, basis="X", noise=circuits.si1000(0.001))
>>> circuit.num_qubits, circuit.num_detectors, circuit.num_observables
(17, 24, 1)
"""

from ..public_names import publish_classes
from .bicycle import bivariate_bicycle
from .bicycle_code import BicycleCode
from .capacity import (
    CapacityNoise,
    bit_flip,
    bivariate_bicycle_capacity,
    color_code_capacity,
    css_capacity,
    depolarizing,
    surface_code_capacity,
)
from .color import color_code
from .css import css_memory
from .noise import CircuitNoise, si1000, uniform
from .surface import surface_code, transversal_cnot

__all__ = [
    "BicycleCode",
    "CapacityNoise",
    "CircuitNoise",
    "bit_flip",
    "bivariate_bicycle",
    "bivariate_bicycle_capacity",
    "color_code",
    "color_code_capacity",
    "css_capacity",
    "css_memory",
    "depolarizing",
    "si1000",
    "surface_code",
    "surface_code_capacity",
    "transversal_cnot",
    "uniform",
]

publish_classes(__name__)
