// scheme: ckks
// flags: min-slot-count=8 enable-arithmetization=false
// A loop that sums products onto an initial product.
func.func @accumulate(%x: tensor<8xf32> {secret.secret}, %y: tensor<8xf32> {secret.secret}) -> tensor<8xf32> {
  %c1 = arith.constant 1 : index
  %first = arith.mulf %x, %x : tensor<8xf32>
  %r:2 = affine.for %i = 0 to 100 iter_args(%sum = %first, %shifted = %y) -> (tensor<8xf32>, tensor<8xf32>) {
    %term = arith.mulf %x, %shifted : tensor<8xf32>
    %next = arith.addf %sum, %term : tensor<8xf32>
    %turned = tensor_ext.rotate %shifted, %c1 : tensor<8xf32>, index
    affine.yield %next, %turned : tensor<8xf32>, tensor<8xf32>
  }
  return %r#0 : tensor<8xf32>
}
