// scheme: bgv
// flags: min-slot-count=8 enable-arithmetization=false
// A fresh value joins a sum of products, on either side of a difference.
func.func @unequal(%a: tensor<8xi16> {secret.secret}, %b: tensor<8xi16> {secret.secret}, %c: tensor<8xi16> {secret.secret}) -> tensor<8xi16> {
  %ab = arith.muli %a, %b : tensor<8xi16>
  %bc = arith.muli %b, %c : tensor<8xi16>
  %left = arith.subi %c, %ab : tensor<8xi16>
  %right = arith.addi %bc, %a : tensor<8xi16>
  %sum = arith.addi %left, %right : tensor<8xi16>
  return %sum : tensor<8xi16>
}
