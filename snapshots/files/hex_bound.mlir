// RUN: relin-opt %s --emit diff
// MLIR's integers may be hexadecimal. Right: 32 relins executed.
func.func @f(%a: !fhe.ct<2>) -> !fhe.ct<2> {
  %r = affine.for %i = 0 to 0x20 iter_args(%x = %a) -> !fhe.ct<2> {
    %p = fhe.mul %x, %a
    affine.yield %p : !fhe.ct<2>
  }
  return %r : !fhe.ct<2>
}
