"""The algebra of bivariate bicycle codes (Bravyi et al., arXiv:2308.07915).

Over the group of the monomials x^i y^j, the X checks are [A | B] and the Z checks [Bᵀ | Aᵀ].
Each monomial owns a 2 x 2 cell of a torus: a left and a right data qubit, and two ancillas.
"""

import re
from dataclasses import dataclass
from itertools import product

from ..arrays import members
from ..exceptions import SinterkitError
from .arguments import check_code_size, checked_integer
from .binary_algebra import kernel_modulo_rows
from .css_code import BASES, Basis, Check, CssCode, Position, Support

Monomial = tuple[int, int]

_FACTOR = r"([xy])(?:\s*\^\s*(-?[0-9]{1,4000}))?"  # `int` refuses many more digits
_TERM = re.compile(rf"1|{_FACTOR}(?:\s*(?:\*\s*)?{_FACTOR})*")


@dataclass(frozen=True, kw_only=True)
class BicycleCode:
    """A bivariate bicycle code of length 2 * x_order * y_order.

    The order of a polynomial's terms does not change the code, but it does set the order of
    the gates in a circuit, and so may change the circuit's distance.

    Examples:
        >>> gross = BicycleCode(x_order=12, y_order=6, a="x^3 + y + y^2", b="y^3 + x + x^2")
    """

    x_order: int
    """The paper's l: x to this power is 1."""
    y_order: int
    """The paper's m: y to this power is 1."""
    a: str
    """The polynomial A, a sum of terms such as `1`, `x`, `y^2` and `x^3*y^-1`."""
    b: str
    """The polynomial B."""

    def __post_init__(self) -> None:
        for name in ("x_order", "y_order"):
            object.__setattr__(self, name, checked_integer(name, getattr(self, name), minimum=1))
        terms(self, "a")
        terms(self, "b")


def terms(code: BicycleCode, name: str) -> list[Monomial]:
    """The powers of x and y in each term of the polynomial "a" or "b"."""
    text = getattr(code, name)
    if not isinstance(text, str):
        raise TypeError(f"{name} must be a polynomial such as 'x^3 + y + y^2', not {text!r}.")
    spellings: dict[Monomial, str] = {}
    for term in map(str.strip, text.lower().replace("**", "^").split("+")):
        if not _TERM.fullmatch(term):
            raise SinterkitError(
                f"Cannot read the term {term!r} of {name} = {text!r}. "
                "Write a sum of terms such as '1 + x + y^2 + x^3*y'."
            )
        powers = {"x": 0, "y": 0}
        for variable, power in re.findall(_FACTOR, term):
            powers[variable] += int(power or 1)
        monomial = (powers["x"] % code.x_order, powers["y"] % code.y_order)
        if monomial in spellings:
            raise SinterkitError(
                f"The terms {spellings[monomial]!r} and {term!r} of {name} = {text!r} cancel, as "
                f"x^{code.x_order} = y^{code.y_order} = 1. Check the orders, or drop both terms."
            )
        spellings[monomial] = term
    return list(spellings)


_PUBLISHED = {
    72: BicycleCode(x_order=6, y_order=6, a="x^3 + y + y^2", b="y^3 + x + x^2"),
    90: BicycleCode(x_order=15, y_order=3, a="x^9 + y + y^2", b="1 + x^2 + x^7"),
    108: BicycleCode(x_order=9, y_order=6, a="x^3 + y + y^2", b="y^3 + x + x^2"),
    144: BicycleCode(x_order=12, y_order=6, a="x^3 + y + y^2", b="y^3 + x + x^2"),
    288: BicycleCode(x_order=12, y_order=12, a="x^3 + y^2 + y^7", b="y^3 + x + x^2"),
}


def checked_code(code: int | BicycleCode) -> BicycleCode:
    if isinstance(code, BicycleCode):
        return code
    remedy = (
        f"code must be the length of a published code ({', '.join(map(str, _PUBLISHED))}) "
        f"or a BicycleCode(x_order=, y_order=, a=, b=), not {code!r}."
    )
    try:
        return _PUBLISHED[checked_integer("code", code, minimum=1)]
    except TypeError:
        raise TypeError(remedy) from None
    except (KeyError, SinterkitError):
        raise SinterkitError(remedy) from None


def neighbor(code: BicycleCode, ancilla: Position, polynomial: str, term: Monomial) -> Position:
    """The data qubit that a term of the polynomial "a" or "b" joins to an ancilla."""
    x, y = ancilla
    is_x_check = x % 2 == 1
    sign = 1 if is_x_check else -1
    side = 0 if (polynomial == "a") == is_x_check else 1
    return (
        2 * ((x // 2 + sign * term[0]) % code.x_order) + side,
        2 * ((y // 2 + sign * term[1]) % code.y_order) + side,
    )


def bicycle_torus(code: BicycleCode) -> CssCode:
    # Finding the logical operators takes more than linear time.
    check_code_size("The bicycle code of those orders", 2 * code.x_order * code.y_order, 50_000)
    cells = list(product(range(0, 2 * code.x_order, 2), range(0, 2 * code.y_order, 2)))
    data = tuple(sorted((x + side, y + side) for x, y in cells for side in (0, 1)))
    links = [(name, term) for name in ("a", "b") for term in terms(code, name)]
    checks = []
    for x, y in cells:
        for basis, ancilla in zip(BASES, [(x + 1, y), (x, y + 1)], strict=True):
            support = frozenset(neighbor(code, ancilla, name, term) for name, term in links)
            checks.append(Check(basis, ancilla, support))
    logicals = {basis: _logicals(data, checks, basis) for basis in BASES}
    if not logicals["X"]:
        raise SinterkitError(f"{code} encodes no logical qubit. Check its orders and polynomials.")
    return CssCode(data, tuple(checks), logicals)


def _logicals(data: tuple[Position, ...], checks: list[Check], basis: Basis) -> tuple[Support, ...]:
    """Operators that commute with the other basis's checks and are independent of their own."""
    bits = {qubit: 1 << index for index, qubit in enumerate(data)}
    own: list[int] = []
    other: list[int] = []
    for check in checks:
        (own if check.basis == basis else other).append(sum(bits[q] for q in check.support))
    vectors = kernel_modulo_rows(other, own, width=len(data))
    return tuple(frozenset(data[index] for index in members(vector)) for vector in vectors)
