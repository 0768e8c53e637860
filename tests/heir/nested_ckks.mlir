// scheme: ckks
// flags: min-slot-count=8 enable-arithmetization=false
// The same sum through two loops.
func.func @nested(%x: tensor<8xf32> {secret.secret}, %y: tensor<8xf32> {secret.secret}) -> tensor<8xf32> {
  %c0 = arith.constant 0 : index
  %c1 = arith.constant 1 : index
  %c4 = arith.constant 4 : index
  %first = arith.mulf %x, %y : tensor<8xf32>
  %r = affine.for %i = 0 to 3 iter_args(%outer = %first) -> tensor<8xf32> {
    %row = tensor_ext.rotate %x, %i : tensor<8xf32>, index
    %s = scf.for %j = %c0 to %c4 step %c1 iter_args(%inner = %outer) -> tensor<8xf32> {
      %column = tensor_ext.rotate %y, %j : tensor<8xf32>, index
      %term = arith.mulf %row, %column : tensor<8xf32>
      %next = arith.addf %inner, %term : tensor<8xf32>
      scf.yield %next : tensor<8xf32>
    }
    affine.yield %s : tensor<8xf32>
  }
  return %r : tensor<8xf32>
}
