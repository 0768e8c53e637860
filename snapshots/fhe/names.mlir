// RUN: relin-opt %s --strategy eager
func.func @f(%a: !fhe.ct) -> !fhe.ct<2> {
  %3 = fhe.square %a
  %p = fhe.square %3
  %p_r = fhe.square %p
  %p_r2 = fhe.neg %p_r
  %a.b-c$ = fhe.square %p_r2  %last = fhe.neg %a.b-c$
  return %last
}
