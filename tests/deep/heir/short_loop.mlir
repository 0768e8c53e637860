// x^9 needs no bootstrap at depth 10. HEIR's front half gives it two.
func.func @f(%x: tensor<8xf32> {secret.secret}) -> tensor<8xf32> {
  %r = affine.for %i = 0 to 8 iter_args(%a = %x) -> tensor<8xf32> {
    %m = arith.mulf %a, %x : tensor<8xf32>
    affine.yield %m : tensor<8xf32>
  }
  return %r : tensor<8xf32>
}
