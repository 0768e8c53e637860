// scheme: ckks
// flags: min-slot-count=8
// Each tensor takes four ciphertexts.
func.func @wide(%a: tensor<32xf32> {secret.secret}, %b: tensor<32xf32> {secret.secret}) -> tensor<32xf32> {
  %ab = arith.mulf %a, %b : tensor<32xf32>
  %bb = arith.mulf %b, %b : tensor<32xf32>
  %sum = arith.addf %ab, %bb : tensor<32xf32>
  return %sum : tensor<32xf32>
}
