"""What cannot be done with a ciphertext, and what to write instead."""

from relin_opt.process import Error

BRANCH = (
    "cannot branch on a ciphertext: its value is hidden while the program runs; "
    "compute both sides and blend them, as in `c * a + (1 - c) * b`"
)
COMPARE = "cannot compare a ciphertext: only sums and products are possible, so approximate it by a polynomial"
DIVIDE = "cannot divide by a ciphertext: only sums and products are possible, so approximate 1/x by a polynomial"
READ = "cannot read or round a ciphertext's value: only sums and products are possible, so use a polynomial"
INDEX = (
    "cannot take a ciphertext's slots apart: write `np.sum(x)` for `sum(x)`, and pick numbers by a matrix, "
    "as in `np.eye(len(x))[:2] @ x`"
)
LANES = (
    "cannot mix the numbers of a ciphertext inside an array or a list: apply NumPy to the ciphertext itself, as in "
    "`np.sum(x)`, with no `np.array` round it, and add ciphertexts with `+`"
)
STALE = "this array was made of a ciphertext that has changed in place since: use the ciphertext, or its `.copy()`"
FROZEN = "cannot change an array of a ciphertext in place: write `a = a + x` for `a += x`"

POLYNOMIAL = "approximate it by a polynomial, such as `np.polynomial.Chebyshev.interpolate(f, degree, domain)(x)`"
INSTEAD = {
    "cumsum": "write `np.tri(len(x)) @ x`",
    "flip": "write `np.eye(len(x))[::-1] @ x`",
    "diff": "write `np.diff(np.eye(len(x)), axis=0) @ x`",
    "std": "take the square root of `np.var(x)` after decryption",
    "linalg.norm": "take the square root of `x @ x` after decryption",
    "average": "write `np.mean(x)`, or `x @ weights / np.sum(weights)`",
    "where": "blend both sides, as in `c * a + (1 - c) * b`",
    **dict.fromkeys(["inner", "vdot", "tensordot", "einsum"], "write `a @ b`"),
    **dict.fromkeys(["concatenate", "stack", "hstack", "vstack", "append"], "return a tuple, or add matrix products"),
    "reshape": (
        "a ciphertext is one vector, so write what the shape is for as a plaintext matrix: the sums of the columns of "
        "`x.reshape(5, 3)` are `np.tile(np.eye(3), 5) @ x`"
    ),
    **dict.fromkeys(["ravel", "flatten", "astype", "squeeze"], "leave it out: a ciphertext is one vector"),
    **dict.fromkeys(["convolve", "correlate", "take", "repeat", "tile"], "write it as a plaintext matrix `@ x`"),
    **dict.fromkeys(["exp", "log", "sqrt", "sin", "cos", "tanh", "abs", "absolute", "sign"], POLYNOMIAL),
    **dict.fromkeys(["maximum", "minimum", "clip", "reciprocal", "greater", "less"], POLYNOMIAL),
}
OTHERWISE = "build it from +, -, *, **, @, np.sum, np.mean, np.var, np.roll and polynomials"


class NotAnAttribute(Error, AttributeError):
    """`hasattr` takes it for a no."""


def unsupported(name: str) -> str:
    return f"`{name}` cannot be applied to a ciphertext: {INSTEAD.get(name, OTHERWISE)}"


def not_taken_by(library: str) -> str:
    remedy = "take the numbers out of the table first, with `.to_numpy()`" if library == "pandas" else OTHERWISE
    return f"this call of {library} cannot take a ciphertext: {remedy}"
