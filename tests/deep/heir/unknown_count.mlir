// 1/x as in newton_loop.mlir, after any number of trips.
func.func @f(%x: tensor<8xf32> {secret.secret}, %guess: tensor<8xf32> {secret.secret}, %trips: index) -> tensor<8xf32> {
  %zero = arith.constant 0 : index
  %one = arith.constant 1 : index
  %two = arith.constant dense<2.0> : tensor<8xf32>
  %r = scf.for %i = %zero to %trips step %one iter_args(%y = %guess) -> tensor<8xf32> {
    %p = arith.mulf %x, %y : tensor<8xf32>
    %e = arith.subf %two, %p : tensor<8xf32>
    %next = arith.mulf %y, %e : tensor<8xf32>
    scf.yield %next : tensor<8xf32>
  }
  return %r : tensor<8xf32>
}
