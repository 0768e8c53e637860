// Six layers, which HEIR lowers to kernels: depth 33. At depth 11, 2 bootstraps are enough.
func.func @f(%x0: tensor<4xf32> {secret.secret}) -> tensor<4xf32> {
  %zero = arith.constant dense<0.0> : tensor<4xf32>
  %w0 = arith.constant dense<[[0.01, 0.36, -0.28, 0.36], [-0.15, -0.06, 0.26, -0.07], [0.04, -0.38, 0.2, 0.03], [-0.14, 0.23, -0.16, -0.04]]> : tensor<4x4xf32>
  %m0 = linalg.matvec ins(%w0, %x0 : tensor<4x4xf32>, tensor<4xf32>) outs(%zero : tensor<4xf32>) -> tensor<4xf32>
  %t0 = math.tanh %m0 {degree = 7 : i32, domain_lower = -2.0 : f64, domain_upper = 2.0 : f64} : tensor<4xf32>
  %x1 = arith.mulf %t0, %x0 : tensor<4xf32>
  %w1 = arith.constant dense<[[-0.29, -0.08, -0.24, -0.19], [0.2, -0.18, -0.01, 0.38], [0.37, 0.18, 0.03, -0.18], [-0.27, 0.38, 0.01, -0.31]]> : tensor<4x4xf32>
  %m1 = linalg.matvec ins(%w1, %x1 : tensor<4x4xf32>, tensor<4xf32>) outs(%zero : tensor<4xf32>) -> tensor<4xf32>
  %t1 = math.tanh %m1 {degree = 7 : i32, domain_lower = -2.0 : f64, domain_upper = 2.0 : f64} : tensor<4xf32>
  %x2 = arith.addf %t1, %x1 : tensor<4xf32>
  %w2 = arith.constant dense<[[0.1, 0.22, 0.09, 0.33], [-0.37, 0.02, -0.03, -0.35], [0.11, 0.28, 0.07, -0.19], [0.27, 0.01, 0.01, 0.2]]> : tensor<4x4xf32>
  %m2 = linalg.matvec ins(%w2, %x2 : tensor<4x4xf32>, tensor<4xf32>) outs(%zero : tensor<4xf32>) -> tensor<4xf32>
  %t2 = math.tanh %m2 {degree = 7 : i32, domain_lower = -2.0 : f64, domain_upper = 2.0 : f64} : tensor<4xf32>
  %x3 = arith.mulf %t2, %x2 : tensor<4xf32>
  %w3 = arith.constant dense<[[-0.28, 0.26, 0.15, 0.23], [-0.25, 0.24, -0.25, -0.33], [0.28, 0.29, 0.3, -0.02], [-0.18, -0.39, 0.12, 0.18]]> : tensor<4x4xf32>
  %m3 = linalg.matvec ins(%w3, %x3 : tensor<4x4xf32>, tensor<4xf32>) outs(%zero : tensor<4xf32>) -> tensor<4xf32>
  %t3 = math.tanh %m3 {degree = 7 : i32, domain_lower = -2.0 : f64, domain_upper = 2.0 : f64} : tensor<4xf32>
  %x4 = arith.addf %t3, %x3 : tensor<4xf32>
  %w4 = arith.constant dense<[[0.27, -0.17, -0.23, 0.11], [0.24, 0.37, -0.28, -0.01], [0.32, -0.06, 0.07, -0.38], [0.14, 0.34, 0.26, 0.31]]> : tensor<4x4xf32>
  %m4 = linalg.matvec ins(%w4, %x4 : tensor<4x4xf32>, tensor<4xf32>) outs(%zero : tensor<4xf32>) -> tensor<4xf32>
  %t4 = math.tanh %m4 {degree = 7 : i32, domain_lower = -2.0 : f64, domain_upper = 2.0 : f64} : tensor<4xf32>
  %x5 = arith.mulf %t4, %x4 : tensor<4xf32>
  %w5 = arith.constant dense<[[0.13, -0.2, 0.21, -0.23], [0.27, -0.35, 0.26, -0.27], [-0.1, -0.15, 0.15, -0.26], [-0.08, -0.4, -0.19, -0.06]]> : tensor<4x4xf32>
  %m5 = linalg.matvec ins(%w5, %x5 : tensor<4x4xf32>, tensor<4xf32>) outs(%zero : tensor<4xf32>) -> tensor<4xf32>
  %t5 = math.tanh %m5 {degree = 7 : i32, domain_lower = -2.0 : f64, domain_upper = 2.0 : f64} : tensor<4xf32>
  %x6 = arith.addf %t5, %x5 : tensor<4xf32>
  return %x6 : tensor<4xf32>
}
