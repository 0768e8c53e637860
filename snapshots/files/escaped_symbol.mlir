// RUN: relin-opt %s --emit diff
// @"a\62" and @ab are one symbol in MLIR. Right: 2 relins executed.
func.func @ab(%a: !fhe.ct<2>) -> !fhe.ct<2> {
  %p = fhe.mul %a, %a
  return %p : !fhe.ct<2>
}
func.func @f(%a: !fhe.ct<2>) -> !fhe.ct<2> {
  %x = func.call @"a\62"(%a) : (!fhe.ct<2>) -> !fhe.ct<2>
  %y = func.call @"a\62"(%x) : (!fhe.ct<2>) -> !fhe.ct<2>
  return %y : !fhe.ct<2>
}
