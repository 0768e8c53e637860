// HEIR makes a kernel of the exponential, which keeps its levels.
func.func @f(%a: tensor<8xf32> {secret.secret}, %b: tensor<8xf32> {secret.secret}) -> tensor<8xf32> {
  %0 = arith.mulf %a, %a : tensor<8xf32>
  %1 = arith.mulf %b, %b : tensor<8xf32>
  %2 = arith.subf %0, %1 : tensor<8xf32>
  %3 = math.exp %2 {degree = 7 : i32, domain_lower = -1.0 : f64, domain_upper = 1.0 : f64} : tensor<8xf32>
  %4 = arith.mulf %3, %a : tensor<8xf32>
  %5 = arith.addf %4, %1 : tensor<8xf32>
  return %5 : tensor<8xf32>
}
