// x^101, as in ../power_loop.mlir.
func.func @f(%x: tensor<8xf32> {secret.secret}) -> tensor<8xf32> {
  %r = affine.for %i = 0 to 100 iter_args(%a = %x) -> tensor<8xf32> {
    %m = arith.mulf %a, %x : tensor<8xf32>
    affine.yield %m : tensor<8xf32>
  }
  return %r : tensor<8xf32>
}
