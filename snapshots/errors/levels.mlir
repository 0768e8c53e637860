// RUN: relin-opt %s --levels
// RUN: relin-opt %s --levels --target seal-ckks
// RUN: relin-opt %s --levels --target seal-ckks --emit lp
func.func @f(%a: !fhe.ct) -> !fhe.ct<2> {
  %r = affine.for %i = 0 to 3 iter_args(%x = %a) -> (!fhe.ct) {
    %xx = fhe.square %x
    affine.yield %xx
  }
  return %r
}
