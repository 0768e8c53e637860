// scheme: ckks
// flags: min-slot-count=8 enable-arithmetization=false
// Products are cut out of one tensor of ciphertexts, and their sum goes into another.
func.func @slices(%a: tensor<2x8xf32> {secret.secret}, %b: tensor<2x8xf32> {secret.secret}) -> tensor<2x8xf32> {
  %empty = tensor.empty() : tensor<2x8xf32>
  %ab = arith.mulf %a, %b : tensor<2x8xf32>
  %top = tensor.extract_slice %ab[0, 0] [1, 8] [1, 1] : tensor<2x8xf32> to tensor<1x8xf32>
  %bottom = tensor.extract_slice %ab[1, 0] [1, 8] [1, 1] : tensor<2x8xf32> to tensor<1x8xf32>
  %sum = arith.addf %top, %bottom : tensor<1x8xf32>
  %half = tensor.insert_slice %sum into %empty[1, 0] [1, 8] [1, 1] : tensor<1x8xf32> into tensor<2x8xf32>
  %out = tensor.insert_slice %sum into %half[0, 0] [1, 8] [1, 1] : tensor<1x8xf32> into tensor<2x8xf32>
  return %out : tensor<2x8xf32>
}
