// scheme: bfv
// flags: min-slot-count=8 enable-arithmetization=false
// A sum of products, then a weight and a bias in the clear.
func.func @weighted(%a: tensor<8xi16> {secret.secret}, %b: tensor<8xi16> {secret.secret}, %c: tensor<8xi16> {secret.secret}) -> tensor<8xi16> {
  %weight = arith.constant dense<[1, 2, 3, 4, 5, 6, 7, 8]> : tensor<8xi16>
  %bias = arith.constant dense<7> : tensor<8xi16>
  %ab = arith.muli %a, %b : tensor<8xi16>
  %bc = arith.muli %b, %c : tensor<8xi16>
  %ca = arith.muli %c, %a : tensor<8xi16>
  %sum = arith.addi %ab, %bc : tensor<8xi16>
  %biased = arith.addi %sum, %bias : tensor<8xi16>
  %difference = arith.subi %biased, %ca : tensor<8xi16>
  %weighted = arith.muli %difference, %weight : tensor<8xi16>
  return %weighted : tensor<8xi16>
}
