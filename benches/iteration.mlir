// 80 steps of x² - c. Its degree is 2^80, so no regrouping shortens it, and no secure chain holds it.
func.func @f(%c: tensor<8xf32> {secret.secret}) -> tensor<8xf32> {
  %r = affine.for %i = 0 to 80 iter_args(%x = %c) -> tensor<8xf32> {
    %square = arith.mulf %x, %x : tensor<8xf32>
    %next = arith.subf %square, %c : tensor<8xf32>
    affine.yield %next : tensor<8xf32>
  }
  return %r : tensor<8xf32>
}
