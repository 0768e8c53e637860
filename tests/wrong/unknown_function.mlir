// HEIR approximates this function, and we cannot evaluate it.
func.func @f(%x: tensor<3xf32> {secret.secret}) -> tensor<3xf32> {
  %y = math.asinh %x : tensor<3xf32>
  return %y : tensor<3xf32>
}
