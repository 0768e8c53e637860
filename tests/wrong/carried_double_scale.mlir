// CKKS with greedy-level-budget=4: a*b*b*(1 + 5a). HEIR's mgmt.level_reduce_min takes a double scale to level 0.
func.func @f(%a: tensor<8xf32> {secret.secret}, %b: tensor<8xf32> {secret.secret}) -> tensor<8xf32> {
  %ab = arith.mulf %a, %b : tensor<8xf32>
  %p = arith.mulf %ab, %b : tensor<8xf32>
  %r = affine.for %i = 0 to 5 iter_args(%s = %p) -> tensor<8xf32> {
    %m = arith.mulf %p, %a : tensor<8xf32>
    %n = arith.addf %s, %m : tensor<8xf32>
    affine.yield %n : tensor<8xf32>
  }
  return %r : tensor<8xf32>
}
