// 1/x for x in [0.5, 1.5], as in ../newton_loop.mlir, with 16 trips.
func.func @f(%x: tensor<8xf32> {secret.secret}, %guess: tensor<8xf32> {secret.secret}) -> tensor<8xf32> {
  %two = arith.constant dense<2.0> : tensor<8xf32>
  %r = affine.for %i = 0 to 16 iter_args(%y = %guess) -> tensor<8xf32> {
    %p = arith.mulf %x, %y : tensor<8xf32>
    %e = arith.subf %two, %p : tensor<8xf32>
    %next = arith.mulf %y, %e : tensor<8xf32>
    affine.yield %next : tensor<8xf32>
  }
  return %r : tensor<8xf32>
}
