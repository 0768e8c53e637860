// RUN: relin-opt check %s --target seal-ckks --levels
// RUN: relin-opt %s --target seal-ckks --levels --emit diff
// RUN: relin-opt %s --target seal-ckks --emit diff
func.func @f(%a: !fhe.ct, %b: !fhe.ct, %c: !fhe.ct) -> !fhe.ct<2> {
  %ab = fhe.mul %a, %b
  %ab_short = fhe.relin %ab to 2
  %ab_low = fhe.rescale %ab_short
  %bc = fhe.mul %b, %c
  %bc_short = fhe.relin %bc to 2
  %bc_low = fhe.rescale %bc_short
  %sum = fhe.add %ab_low, %bc_low
  %a_low = fhe.drop %a by 1 // stays
  %p = fhe.mul %sum, %a_low
  %p_short = fhe.relin %p to 2
  %r = fhe.rescale %p_short
  return %r
}
