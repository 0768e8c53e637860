// With `use-composite-relu=true` this is three Chebyshev kernels in a row. It takes 16 numbers in [-2, 2].
func.func @f(%x: tensor<16xf32> {secret.secret}) -> tensor<16xf32> {
  %zero = arith.constant dense<0.0> : tensor<16xf32>
  %y = arith.maximumf %x, %zero {domain_lower = -2.1 : f64, domain_upper = 2.1 : f64} : tensor<16xf32>
  return %y : tensor<16xf32>
}
