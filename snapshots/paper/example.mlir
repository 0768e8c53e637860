// RUN: relin-opt gen example
// RUN: relin-opt %s --relin-cost 10
// RUN: relin-opt %s --relin-cost 2
// RUN: relin-opt %s --mul-cost 2 --relin-cost 1
// RUN: relin-opt %s --emit lp
// The optimum is the least of 16 k_m, 13 k_m + k_r and 12 k_m + 2 k_r.
func.func @example(%a: !fhe.ct, %b: !fhe.ct, %c: !fhe.ct, %d: !fhe.ct, %e: !fhe.ct, %f: !fhe.ct) -> !fhe.ct {
  %s = fhe.add %a, %b
  %u = fhe.mul %c, %d
  %t = fhe.add %e, %f
  %left = fhe.mul %s, %u
  %right = fhe.add %u, %t
  %top = fhe.mul %left, %right
  return %top
}
