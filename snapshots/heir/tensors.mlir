// RUN: relin-opt %s
// A relin of a tensor<4x8xf32> is four relins, so it waits for the slice. %kernel needs length 2.
func.func @f(%a: !secret.secret<tensor<4x8xf32>>) -> !secret.secret<tensor<1x8xf32>> {
  %r = secret.generic(%a: !secret.secret<tensor<4x8xf32>>) {
  ^body(%x: tensor<4x8xf32>):
    %p = arith.mulf %x, %x : tensor<4x8xf32>
    %row = tensor.extract_slice %p[3, 0] [1, 8] [1, 1] : tensor<4x8xf32> to tensor<1x8xf32>
    %q = tensor.insert_slice %row into %p[0, 0] [1, 8] [1, 1] : tensor<1x8xf32> into tensor<4x8xf32>
    %top = tensor.extract_slice %q[0, 0] [1, 8] [1, 1] : tensor<4x8xf32> to tensor<1x8xf32>
    %kernel = "kernel.eval_chebyshev"(%top) <{coefficients = [1.0, 2.0]}> : (tensor<1x8xf32>) -> tensor<1x8xf32>
    secret.yield %kernel : tensor<1x8xf32>
  } -> !secret.secret<tensor<1x8xf32>>
  return %r : !secret.secret<tensor<1x8xf32>>
}
