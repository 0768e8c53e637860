// scheme: ckks
// flags: min-slot-count=8 enable-arithmetization=false
// The sum starts short, so `--regroup` peels a trip, which then rotates by a constant.
func.func @f(%x: tensor<8xf32> {secret.secret}, %y: tensor<8xf32> {secret.secret}) -> tensor<8xf32> {
  %c1 = arith.constant 1 : index
  %first = arith.mulf %x, %y : tensor<8xf32>
  %start = tensor_ext.rotate %first, %c1 : tensor<8xf32>, index
  %r = affine.for %i = 0 to 6 iter_args(%sum = %start) -> tensor<8xf32> {
    %turned = tensor_ext.rotate %y, %i : tensor<8xf32>, index
    %term = arith.mulf %x, %turned : tensor<8xf32>
    %next = arith.addf %sum, %term : tensor<8xf32>
    affine.yield %next : tensor<8xf32>
  }
  return %r : tensor<8xf32>
}
