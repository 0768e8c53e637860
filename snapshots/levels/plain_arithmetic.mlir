// RUN: relin-opt %s --target seal-ckks --levels --explain
// RUN: relin-opt %s --target seal-ckks --levels --rescale-long --emit diff
// RUN: relin-opt %s --target seal-ckks --levels --strategy eager
// RUN: relin-opt %s --target seal-ckks --levels -q --emit generic | relin-opt check --target seal-ckks --levels --optimal
// RUN: relin-opt %s --target seal-ckks --levels -q | relin-opt run - 2 3 5 --trace
// RUN: relin-opt %s --target seal-ckks --levels -q --emit dot --around %part --depth 3
// RUN: relin-opt check %s --target seal-ckks --levels
func.func @f(%a: !fhe.ct, %b: !fhe.ct, %c: !fhe.ct) -> !fhe.ct<2> {
  %ab = fhe.mul %a, %b
  %bc = fhe.mul %b, %c
  %part = fhe.add %ab, %c
  %sum = fhe.add %part, %bc
  %r = fhe.mul %sum, %a
  return %r
}
