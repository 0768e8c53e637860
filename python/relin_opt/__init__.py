"""Places the relinearizations, rescales and level drops of an FHE program, by driving the `relin-opt` command.

import relin_opt

result = relin_opt.optimize(relin_opt.trace(lambda x, y: x * x + y * y), target="seal-ckks", levels=True)
result.report["relins"]    # 1
result.run([1, 2], [3, 6])  # [[10.0, 40.0]], nearly
"""

from relin_opt.api.ciphertext import Ciphertext
from relin_opt.api.keys import Interface, Keys, PublicKeys
from relin_opt.api.messages import Answer, Part, Query
from relin_opt.api.plan import Plan, load
from relin_opt.api.result import Result, optimize
from relin_opt.api.tracing import trace
from relin_opt.process import Error

__all__ = [
    "Answer",
    "Ciphertext",
    "Error",
    "Interface",
    "Keys",
    "Part",
    "Plan",
    "PublicKeys",
    "Query",
    "Result",
    "load",
    "optimize",
    "trace",
]
