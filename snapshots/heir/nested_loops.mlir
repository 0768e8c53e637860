// RUN: relin-opt %s --target heir
// RUN: relin-opt %s --target heir --emit generic
module attributes {backend.lattigo, scheme.ckks} {
  func.func @nested(%arg0: !secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 1>}, %arg1: !secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 1>}) -> (!secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 0>}) attributes {heir.interface = {func_name = "nested", input_types = [tensor<8xf32>, tensor<8xf32>], result_types = [tensor<8xf32>], roles = ["entry", "server.evaluate"]}} {
    %c4 = arith.constant 4 : index
    %c1 = arith.constant 1 : index
    %c0 = arith.constant 0 : index
    %0 = secret.generic(%arg0: !secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 1>}, %arg1: !secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 1>}) {
    ^body(%input0: tensor<8xf32>, %input1: tensor<8xf32>):
      %1 = arith.mulf %input0, %input1 {mgmt.mgmt = #mgmt.mgmt<level = 1, dimension = 3>} : tensor<8xf32>
      %2 = mgmt.relinearize %1 {mgmt.mgmt = #mgmt.mgmt<level = 1>} : tensor<8xf32>
      %3 = affine.for %arg2 = 0 to 3 iter_args(%arg3 = %2) -> (tensor<8xf32>) {
        %5 = tensor_ext.rotate %input0, %arg2 {mgmt.mgmt = #mgmt.mgmt<level = 1>} : tensor<8xf32>, index
        %6 = scf.for %arg4 = %c0 to %c4 step %c1 iter_args(%arg5 = %arg3) -> (tensor<8xf32>) {
          %7 = tensor_ext.rotate %input1, %arg4 {mgmt.mgmt = #mgmt.mgmt<level = 1>} : tensor<8xf32>, index
          %8 = arith.mulf %5, %7 {mgmt.mgmt = #mgmt.mgmt<level = 1, dimension = 3>} : tensor<8xf32>
          %9 = mgmt.relinearize %8 {mgmt.mgmt = #mgmt.mgmt<level = 1>} : tensor<8xf32>
          %10 = arith.addf %arg5, %9 {mgmt.mgmt = #mgmt.mgmt<level = 1>} : tensor<8xf32>
          scf.yield %10 : tensor<8xf32>
        } {__argattrs = [{}, {}, {}, {mgmt.mgmt = #mgmt.mgmt<level = 1>}], __resattrs = [{mgmt.mgmt = #mgmt.mgmt<level = 1>}]}
        affine.yield %6 : tensor<8xf32>
      } {__argattrs = [{mgmt.mgmt = #mgmt.mgmt<level = 1>}], __resattrs = [{mgmt.mgmt = #mgmt.mgmt<level = 1>}]}
      %4 = mgmt.modreduce %3 {mgmt.mgmt = #mgmt.mgmt<level = 0>} : tensor<8xf32>
      secret.yield %4 : tensor<8xf32>
    } -> (!secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 0>})
    return %0 : !secret.secret<tensor<8xf32>>
  }
}
