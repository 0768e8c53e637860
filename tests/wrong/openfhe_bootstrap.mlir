// a^5. With greedy-level-budget=3 it bootstraps, and under OpenFHE's manual scaling that aborts.
func.func @f(%a: tensor<8xf32> {secret.secret}) -> tensor<8xf32> {
  %r = affine.for %i = 0 to 4 iter_args(%s = %a) -> tensor<8xf32> {
    %m = arith.mulf %s, %a : tensor<8xf32>
    affine.yield %m : tensor<8xf32>
  }
  return %r : tensor<8xf32>
}
