// RUN: relin-opt %s
// Right: an error at `to 3`, which this op does not take.
func.func @f(%a: !fhe.ct<2>) -> !fhe.ct<2> {
  %b = fhe.bootstrap %a to 3
  return %b
}
