// RUN: relin-opt %s
// RUN: relin-opt check %s
// Right: `check` fails, and suggests `fhe.mul`.
func.func @f(%a: !fhe.ct, %b: !fhe.ct) -> !fhe.ct<2> {
  %p = fhe.mull %a, %b
  return %p
}
