// RUN: relin-opt %s --max-depth auto --regroup --heir-sizes 55:45 --safe-buffers
// RUN: relin-opt run %s [0.5,-1,0.25,2] [1,2,3,4,-1,0,1,0.5]
// RUN: relin-opt %s --max-depth auto --regroup -q | relin-opt run - [0.5,-1,0.25,2] [1,2,3,4,-1,0,1,0.5]
module attributes {backend.lattigo, scheme.ckks} {
  func.func @f(%arg0: !secret.secret<tensor<1x4xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 8>}, %weights: tensor<2x4xf32>) -> (!secret.secret<tensor<1x4xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 0>}) {
    %c2 = arith.constant 2 : index
    %bias = arith.constant dense<[[1.0, 2.0, 1.0, 2.0]]> : tensor<1x4xf32>
    %sixteenth = arith.constant dense<0.0625> : tensor<1x4xf32>
    %mask = arith.constant dense<[[1.0, 0.5, 0.0, 1.0]]> : tensor<1x4xf32>
    %matrix = arith.constant dense<[[1.0, 2.0, 0.5, 1.0], [9.0, 9.0, 9.0, 9.0], [0.5, 0.25, 1.0, -1.0]]> : tensor<3x4xf32>
    %bias_i = mgmt.init %bias {mgmt.mgmt = #mgmt.mgmt<level = 7>} : tensor<1x4xf32>
    %sixteenth_i = mgmt.init %sixteenth {mgmt.mgmt = #mgmt.mgmt<level = 7>} : tensor<1x4xf32>
    %mask_i = mgmt.init %mask {mgmt.mgmt = #mgmt.mgmt<level = 4>} : tensor<1x4xf32>
    %sixteenth_j = mgmt.init %sixteenth {mgmt.mgmt = #mgmt.mgmt<level = 1>} : tensor<1x4xf32>
    %0 = secret.generic(%arg0: !secret.secret<tensor<1x4xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 8>}) {
    ^body(%x: tensor<1x4xf32>):
      %y = kernel.linear_transform %x, %weights <diagonal_indices = [0, 1]> {mgmt.mgmt = #mgmt.mgmt<level = 7>} : tensor<1x4xf32>, tensor<2x4xf32> -> tensor<1x4xf32>
      %turned = tensor_ext.rotate %y, %c2 {mgmt.mgmt = #mgmt.mgmt<level = 7>} : tensor<1x4xf32>, index
      %biased = arith.addf %y, %bias_i {mgmt.mgmt = #mgmt.mgmt<level = 7>} : tensor<1x4xf32>
      %sum = arith.addf %biased, %turned {mgmt.mgmt = #mgmt.mgmt<level = 7>} : tensor<1x4xf32>
      %scaled = arith.mulf %sum, %sixteenth_i {mgmt.mgmt = #mgmt.mgmt<level = 7>} : tensor<1x4xf32>
      %in = mgmt.modreduce %scaled {mgmt.mgmt = #mgmt.mgmt<level = 6>} : tensor<1x4xf32>
      %active = kernel.eval_chebyshev %in <coefficients = [0.5, 0.25, 0.0, -0.125]> {mgmt.mgmt = #mgmt.mgmt<level = 4>} : tensor<1x4xf32> -> tensor<1x4xf32>
      %masked = arith.mulf %active, %mask_i {mgmt.mgmt = #mgmt.mgmt<level = 4>} : tensor<1x4xf32>
      %masked_s = mgmt.modreduce %masked {mgmt.mgmt = #mgmt.mgmt<level = 3>} : tensor<1x4xf32>
      %z = kernel.linear_transform %masked_s, %matrix <diagonal_indices = [1, 3], source_row_indices = [2, 0]> {mgmt.mgmt = #mgmt.mgmt<level = 2>} : tensor<1x4xf32>, tensor<3x4xf32> -> tensor<1x4xf32>
      %last = kernel.eval_chebyshev %z <coefficients = [0.0, 2.0]> {mgmt.mgmt = #mgmt.mgmt<level = 1>} : tensor<1x4xf32> -> tensor<1x4xf32>
      %out = arith.mulf %last, %sixteenth_j {mgmt.mgmt = #mgmt.mgmt<level = 1>} : tensor<1x4xf32>
      %out_s = mgmt.modreduce %out {mgmt.mgmt = #mgmt.mgmt<level = 0>} : tensor<1x4xf32>
      secret.yield %out_s : tensor<1x4xf32>
    } -> (!secret.secret<tensor<1x4xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 0>})
    return %0 : !secret.secret<tensor<1x4xf32>>
  }
}
