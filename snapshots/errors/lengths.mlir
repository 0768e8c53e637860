// RUN: relin-opt %s --split-input-file --max-length 3
func.func @does_not_shorten(%a: !fhe.ct) -> !fhe.ct {
  %p = fhe.square %a
  %q = fhe.relin %p to 3
  return %q
}
// -----
func.func @below_two(%a: !fhe.ct) -> !fhe.ct {
  %q = fhe.relin %a to 1
  return %q
}
// -----
func.func @too_long(%a: !fhe.ct<4>) -> !fhe.ct {
  return %a
}
// -----
func.func private @wants_three(!fhe.ct<3>)
func.func @cannot_lengthen(%a: !fhe.ct) {
  func.call @wants_three(%a) : (!fhe.ct<3>) -> ()
  return
}
// -----
func.func @overflow(%a: !fhe.ct) {
  affine.for %i = 0 to 4000000000 {
    affine.for %j = 0 to 4000000000 {
      %p = fhe.square %a
    }
  }
  return
}
