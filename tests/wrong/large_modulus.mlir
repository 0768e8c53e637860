// BFV with plaintext-modulus=4295294977, on 2 and 3: 67. No exchange of one prime alone keeps its scales equal.
func.func @f(%x: tensor<8xi32> {secret.secret}, %y: tensor<8xi32> {secret.secret}) -> tensor<8xi32> {
  %p = arith.muli %x, %y : tensor<8xi32>
  %s = arith.addi %p, %x : tensor<8xi32>
  %q = arith.muli %s, %s : tensor<8xi32>
  %r = arith.addi %q, %y : tensor<8xi32>
  return %r : tensor<8xi32>
}
