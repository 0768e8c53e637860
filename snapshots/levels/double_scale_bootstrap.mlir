// RUN: relin-opt %s --target lattigo-ckks -o /dev/null
// RUN: relin-opt check %s --target lattigo-ckks --levels
// RUN: relin-opt %s --target lattigo-ckks --levels
func.func @f(%x: !fhe.ct) -> !fhe.ct<2> {
  %p = fhe.square %x
  %p_r = fhe.relin %p to 2
  %b = fhe.bootstrap %p_r
  %q = fhe.square %b
  %q_r = fhe.relin %q to 2
  %q_s = fhe.rescale %q_r
  return %q_s
}
