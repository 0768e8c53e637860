// RUN: relin-opt %s --emit diff
// RUN: relin-opt %s --emit diff --color always
// RUN: relin-opt %s --quiet | relin-opt --emit diff
// RUN: relin-opt check %s
// RUN: relin-opt check --optimal %s
// RUN: relin-opt %s --quiet | relin-opt check --optimal
// RUN: relin-opt check %s missing.mlir diff.mlir
func.func @dot(%a: !fhe.ct, %b: !fhe.ct, %c: !fhe.ct) -> !fhe.ct<2> {
  %ab = fhe.mul %a, %b
  %ab_r = fhe.relin %ab to 2
  %bc = fhe.mul %b, %c
  %bc_r = fhe.relin %bc to 2
  %sum = fhe.add %ab_r, %bc_r : !fhe.ct<2>
  return %sum
}
