// CKKS, on 0.5: 0.875.
#ring = #polynomial.ring<coefficientType = f64>
!poly = !polynomial.polynomial<ring = #ring>
func.func @f(%x: tensor<8xf32> {secret.secret}) -> tensor<8xf32> {
  %0 = polynomial.eval #polynomial<typed_chebyshev_polynomial <[0.5, 1.0, 0.25]> : !poly>, %x {domain_lower = -1.0 : f64, domain_upper = 1.0 : f64} : tensor<8xf32>
  return %0 : tensor<8xf32>
}
