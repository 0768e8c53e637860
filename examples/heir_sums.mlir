// HEIR's input: a*b + b*c + c*a + a*a + b*b + c*c, plus a. With 2, 3 and 5 it is 71.
func.func @sums(%a: tensor<8xi32> {secret.secret}, %b: tensor<8xi32> {secret.secret}, %c: tensor<8xi32> {secret.secret}) -> tensor<8xi32> {
  %ab = arith.muli %a, %b : tensor<8xi32>
  %bc = arith.muli %b, %c : tensor<8xi32>
  %ca = arith.muli %c, %a : tensor<8xi32>
  %aa = arith.muli %a, %a : tensor<8xi32>
  %bb = arith.muli %b, %b : tensor<8xi32>
  %cc = arith.muli %c, %c : tensor<8xi32>
  %s1 = arith.addi %ab, %bc : tensor<8xi32>
  %s2 = arith.addi %s1, %ca : tensor<8xi32>
  %s3 = arith.addi %s2, %aa : tensor<8xi32>
  %s4 = arith.addi %s3, %bb : tensor<8xi32>
  %s5 = arith.addi %s4, %cc : tensor<8xi32>
  %r = arith.addi %s5, %a : tensor<8xi32>
  return %r : tensor<8xi32>
}
