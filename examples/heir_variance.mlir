// HEIR's input, for CKKS: the variance of four values. With 1, 2, 3 and 6 it is 3.5.
func.func @variance(%a: tensor<8xf32> {secret.secret}, %b: tensor<8xf32> {secret.secret}, %c: tensor<8xf32> {secret.secret}, %d: tensor<8xf32> {secret.secret}) -> tensor<8xf32> {
  %quarter = arith.constant dense<0.25> : tensor<8xf32>
  %ab = arith.addf %a, %b : tensor<8xf32>
  %cd = arith.addf %c, %d : tensor<8xf32>
  %total = arith.addf %ab, %cd : tensor<8xf32>
  %mean = arith.mulf %total, %quarter : tensor<8xf32>
  %da = arith.subf %a, %mean : tensor<8xf32>
  %db = arith.subf %b, %mean : tensor<8xf32>
  %dc = arith.subf %c, %mean : tensor<8xf32>
  %dd = arith.subf %d, %mean : tensor<8xf32>
  %aa = arith.mulf %da, %da : tensor<8xf32>
  %bb = arith.mulf %db, %db : tensor<8xf32>
  %cc = arith.mulf %dc, %dc : tensor<8xf32>
  %ee = arith.mulf %dd, %dd : tensor<8xf32>
  %s1 = arith.addf %aa, %bb : tensor<8xf32>
  %s2 = arith.addf %cc, %ee : tensor<8xf32>
  %sum = arith.addf %s1, %s2 : tensor<8xf32>
  %variance = arith.mulf %sum, %quarter : tensor<8xf32>
  return %variance : tensor<8xf32>
}
