// RUN: relin-opt %s --max-length 3
// RUN: relin-opt check %s
// RUN: relin-opt %s --max-length 3 --quiet | relin-opt check
func.func @f(%a: !fhe.ct, %b: !fhe.ct) -> (!fhe.ct<2>, !fhe.ct<2>) {
  %fresh = fhe.relin %a to 2
  %p = fhe.mul %fresh, %b : !fhe.ct<3>
  %p_short = fhe.relin %p to 2 : !fhe.ct<2> // this comment outlives its op
  %q = fhe.mul %b, %b   :   !fhe.ct<3 : i64>   // odd   spacing stays
  %q_short = fhe.relin %q
      to 2
  %s = fhe.add %p_short, %q_short : !fhe.ct<2>
  %t = fhe.rotate %s by 1

  %u = fhe.square %t
  %other = fhe.neg %a
  %my_name = fhe.relin %u to 2  // already in a right place
  return %my_name, %other
}
