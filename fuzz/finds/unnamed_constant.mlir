func.func @f(%x: !fhe.ct) -> !fhe.ct<2> {
  %r = affine.for %i = 0 to 4 iter_args(%c = %x) -> (!fhe.ct) {
    arith.constant 1 : index
    arith.constant
    %p = fhe.mul %x, %c
    %a = fhe.add %c, %p
    affine.yield %a
  }
  return %r
}
