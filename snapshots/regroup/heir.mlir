// RUN: relin-opt %s --regroup --safe-buffers --emit diff
module attributes {backend.lattigo, scheme.bfv} {
  func.func @f(%x: !secret.secret<tensor<4x8xi32>>, %y: !secret.secret<tensor<8xi32>>) -> !secret.secret<tensor<8xi32>> {
    %r = secret.generic(%x: !secret.secret<tensor<4x8xi32>>, %y: !secret.secret<tensor<8xi32>>) {
    ^body(%rows: tensor<4x8xi32>, %a: tensor<8xi32>):
      %sum = affine.for %i = 0 to 4 iter_args(%total = %a) -> (tensor<8xi32>) {
        %row = tensor.extract_slice %rows[%i, 0] [1, 8] [1, 1] : tensor<4x8xi32> to tensor<8xi32>
        %0 = arith.muli %row, %row overflow<nsw> : tensor<8xi32>
        %1 = mgmt.relinearize %0 : tensor<8xi32>
        %2 = arith.muli %a, %a : tensor<8xi32>
        %3 = arith.addi %total, %2 : tensor<8xi32>
        %4 = arith.addi %3, %1 : tensor<8xi32>
        affine.yield %4 : tensor<8xi32>
      }
      secret.yield %sum : tensor<8xi32>
    } -> !secret.secret<tensor<8xi32>>
    return %r : !secret.secret<tensor<8xi32>>
  }
}
