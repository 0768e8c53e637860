"""Finds out when `numpy.polynomial` is evaluating a series on a ciphertext.

Those functions take no part in NumPy's dispatch, and evaluate by recurrences as deep as the degree. Inside one,
an op only notes the polynomial that it comes to, which is then computed at the least depth.

NumPy promises no way to know that, so this reads the caller's name off the stack. If NumPy renames or compiles one of
them, its result stays right and only gets deeper. `test_numpy.py` pins each entry of the table, and fails then.
"""

import sys

from relin_opt.api.polynomials import Series
from relin_opt.api.values import Secret, Value

# Whether each is gathered in Chebyshev's basis. That is stable on [-1, 1], which is Legendre's interval too.
IS_CHEBYSHEV = {
    "numpy.polynomial.chebyshev.chebval": True,
    "numpy.polynomial.legendre.legval": True,
    "numpy.polynomial.polynomial.polyval": False,
    "numpy.polynomial.hermite.hermval": False,
    "numpy.polynomial.hermite_e.hermeval": False,
    "numpy.polynomial.laguerre.lagval": False,
}


def caller() -> str:
    """The full name of the nearest function on the stack that is not ours."""
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("relin_opt."):
        frame = frame.f_back
    return f"{frame.f_globals.get('__name__')}.{frame.f_code.co_name}"


def as_series(operand: Value | Series, base: Value, is_chebyshev: bool) -> Series | None:
    """`None` if it is no polynomial of this base, in this basis."""
    if isinstance(operand, Series):
        return operand if (operand.base, operand.is_chebyshev) == (base, is_chebyshev) else None
    if isinstance(operand, Secret):
        return Series(base, [0, 1], is_chebyshev) if operand == base else None
    return Series(base, operand, is_chebyshev) if len(operand) == 1 else None


def gathered(kind: str, a: Value | Series, b: Value | Series) -> Series | None:
    """The polynomial that the op comes to. `None` outside a recurrence, where the op is computed as it is written."""
    is_chebyshev = IS_CHEBYSHEV.get(caller())
    secret = b if isinstance(a, tuple) else a
    if is_chebyshev is None or isinstance(secret, tuple):
        return None
    base = secret.base if isinstance(secret, Series) else secret
    first, second = as_series(a, base, is_chebyshev), as_series(b, base, is_chebyshev)
    if first is None or second is None:
        return None
    return first.combined(kind, second)
