// CKKS, on 0.5 and 30: 0.0625 and 900. At level 0 the second would be -124.
func.func @f(%x: tensor<8xf32> {secret.secret}, %y: tensor<8xf32> {secret.secret}) -> (tensor<8xf32>, tensor<8xf32>) {
  %x2 = arith.mulf %x, %x : tensor<8xf32>
  %x4 = arith.mulf %x2, %x2 : tensor<8xf32>
  %y2 = arith.mulf %y, %y : tensor<8xf32>
  return %x4, %y2 : tensor<8xf32>, tensor<8xf32>
}
