// CKKS with greedy-modulus-switch-before-first-mul=true, on 0.5 and 0.8: 0.66.
func.func @f(%x: tensor<8xf32> {secret.secret}, %y: tensor<8xf32> {secret.secret}) -> tensor<8xf32> {
  %p = arith.mulf %x, %y : tensor<8xf32>
  %q = arith.mulf %p, %p : tensor<8xf32>
  %s = arith.addf %q, %x : tensor<8xf32>
  return %s : tensor<8xf32>
}
