// CKKS, on 0.5: about 0.45. The clear reference needs the polynomial too.
func.func @f(%x: tensor<8xf32> {secret.secret}) -> tensor<8xf32> {
  %0 = math.tanh %x {degree = 5 : i32, domain_lower = -2.0 : f64, domain_upper = 2.0 : f64} : tensor<8xf32>
  return %0 : tensor<8xf32>
}
