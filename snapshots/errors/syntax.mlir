// RUN: relin-opt %s --split-input-file
func.func @no_comma(%a: !fhe.ct) -> !fhe.ct {
  %p = fhe.mul %a %a
  return %p
}
// -----
func.func @trailing_comma(%a: !fhe.ct) -> !fhe.ct {
  %p = fhe.mul %a,
  return %p
}
// -----
func.func @no_length(%a: !fhe.ct<3>) -> !fhe.ct {
  %p = fhe.relin %a to two
  return %p
}
// -----
func.func @no_type(%a) -> !fhe.ct {
  return %a
}
// -----
func.func @open_type(%a: !fhe.ct<2) {
  return
}
// -----
func.func @no_dialect(%a: !fhe.ct) -> !fhe.ct {
  %p = mul %a, %a
  return %p
}
// -----
func.func @misspelt(%a: !fhe.ct) -> !fhe.ct {
  %p = fhe.neg %a
  retrun %p
}
// -----
func.func @unclosed(%a: !fhe.ct) -> !fhe.ct {
  return %a
// -----
}
