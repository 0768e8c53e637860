// RUN: relin-opt %s --split-input-file
func.func @undefined(%input: !fhe.ct) -> !fhe.ct {
  %p = fhe.mul %input, %inptu
  return %p
}
// -----
func.func @twice(%a: !fhe.ct) -> !fhe.ct {
  %p = fhe.neg %a
  %p = fhe.neg %a
  return %p
}
// -----
func.func @too_early(%a: !fhe.ct) -> !fhe.ct {
  %p = fhe.add %a, %q
  %q = fhe.neg %a
  return %p
}
// -----
func.func @out_of_its_region(%a: !fhe.ct) -> !fhe.ct {
  affine.for %i = 0 to 4 {
    %p = fhe.neg %a
  }
  return %p
}
// -----
func.func @no_such_result(%a: !fhe.ct) -> !fhe.ct {
  %p = fhe.neg %a
  return %p#1
}
// -----
func.func private @again()
func.func private @again()
