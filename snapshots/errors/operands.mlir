// RUN: relin-opt %s --split-input-file
func.func @too_few(%a: !fhe.ct) -> !fhe.ct {
  %p = fhe.mul %a
  return %p
}
// -----
func.func @results(%a: !fhe.ct) -> !fhe.ct {
  return %a, %a
}
// -----
func.func @plaintext(%w: !fhe.pt) -> !fhe.ct {
  %p = fhe.rotate %w by 1
  return %p
}
// -----
func.func @integer(%a: !fhe.ct, %n: i32) -> !fhe.ct {
  %p = fhe.mul %a, %n
  return %p
}
// -----
func.func @wrong_kind(%a: !fhe.ct) -> !fhe.ct {
  %p = fhe.mul %a, %a : !fhe.pt
  return %p
}
// -----
func.func @too_short(%a: !fhe.ct<1>) {
  return
}
// -----
func.func @no_telling() -> !fhe.ct {
  %x = my.load
  %p = fhe.square %x
  return %p
}
// -----
func.func @yields(%a: !fhe.ct) -> !fhe.ct {
  %r = affine.for %i = 0 to 4 iter_args(%x = %a) -> (!fhe.ct) {
    affine.yield %x, %x
  }
  return %r
}
