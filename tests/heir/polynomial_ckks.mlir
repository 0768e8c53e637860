// scheme: ckks
// flags: min-slot-count=8
// Several levels, so that HEIR puts rescales and level changes between the products.
func.func @polynomial(%x: tensor<8xf32> {secret.secret}, %y: tensor<8xf32> {secret.secret}) -> tensor<8xf32> {
  %half = arith.constant dense<0.5> : tensor<8xf32>
  %xx = arith.mulf %x, %x : tensor<8xf32>
  %xy = arith.mulf %x, %y : tensor<8xf32>
  %xxx = arith.mulf %xx, %x : tensor<8xf32>
  %xxy = arith.mulf %xx, %y : tensor<8xf32>
  %scaled = arith.mulf %xy, %half : tensor<8xf32>
  %cubic = arith.subf %xxx, %xxy : tensor<8xf32>
  %sum = arith.addf %cubic, %scaled : tensor<8xf32>
  %all = arith.addf %sum, %xy : tensor<8xf32>
  return %all : tensor<8xf32>
}
