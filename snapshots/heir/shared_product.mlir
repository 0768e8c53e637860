// RUN: relin-opt %s --target heir
module attributes {backend.openfhe, scheme.ckks} {
  func.func @shared_product(%arg0: !secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 1>}, %arg1: !secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 1>}, %arg2: !secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 1>}) -> (!secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 0>}, !secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 0>}) attributes {heir.interface = {func_name = "shared_product", input_types = [tensor<8xf32>, tensor<8xf32>, tensor<8xf32>], result_types = [tensor<8xf32>, tensor<8xf32>], roles = ["entry", "server.evaluate"]}} {
    %c1 = arith.constant 1 : index
    %0:2 = secret.generic(%arg0: !secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 1>}, %arg1: !secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 1>}, %arg2: !secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 1>}) {
    ^body(%input0: tensor<8xf32>, %input1: tensor<8xf32>, %input2: tensor<8xf32>):
      %1 = arith.mulf %input0, %input1 {mgmt.mgmt = #mgmt.mgmt<level = 1, dimension = 3>} : tensor<8xf32>
      %2 = mgmt.relinearize %1 {mgmt.mgmt = #mgmt.mgmt<level = 1>} : tensor<8xf32>
      %3 = arith.mulf %input1, %input2 {mgmt.mgmt = #mgmt.mgmt<level = 1, dimension = 3>} : tensor<8xf32>
      %4 = mgmt.relinearize %3 {mgmt.mgmt = #mgmt.mgmt<level = 1>} : tensor<8xf32>
      %5 = arith.mulf %input2, %input0 {mgmt.mgmt = #mgmt.mgmt<level = 1, dimension = 3>} : tensor<8xf32>
      %6 = mgmt.relinearize %5 {mgmt.mgmt = #mgmt.mgmt<level = 1>} : tensor<8xf32>
      %7 = arith.mulf %input0, %input0 {mgmt.mgmt = #mgmt.mgmt<level = 1, dimension = 3>} : tensor<8xf32>
      %8 = mgmt.relinearize %7 {mgmt.mgmt = #mgmt.mgmt<level = 1>} : tensor<8xf32>
      %9 = tensor_ext.rotate %2, %c1 {mgmt.mgmt = #mgmt.mgmt<level = 1>} : tensor<8xf32>, index
      %10 = arith.addf %2, %4 {mgmt.mgmt = #mgmt.mgmt<level = 1>} : tensor<8xf32>
      %11 = arith.addf %10, %6 {mgmt.mgmt = #mgmt.mgmt<level = 1>} : tensor<8xf32>
      %12 = arith.addf %11, %8 {mgmt.mgmt = #mgmt.mgmt<level = 1>} : tensor<8xf32>
      %13 = mgmt.modreduce %9 {mgmt.mgmt = #mgmt.mgmt<level = 0>} : tensor<8xf32>
      %14 = mgmt.modreduce %12 {mgmt.mgmt = #mgmt.mgmt<level = 0>} : tensor<8xf32>
      secret.yield %13, %14 : tensor<8xf32>, tensor<8xf32>
    } -> (!secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 0>}, !secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 0>})
    return %0#0, %0#1 : !secret.secret<tensor<8xf32>>, !secret.secret<tensor<8xf32>>
  }
  func.func @shared_product__encrypt__arg0(%arg0: tensor<8xf32>) -> (!secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 1>}) attributes {heir.interface = {func_name = "shared_product", index = 0 : i64, roles = ["client.encrypt"]}} {
    %0 = secret.conceal %arg0 {mgmt.mgmt = #mgmt.mgmt<level = 1>} : tensor<8xf32> -> !secret.secret<tensor<8xf32>>
    return %0 : !secret.secret<tensor<8xf32>>
  }
  func.func @shared_product__encrypt__arg1(%arg0: tensor<8xf32>) -> (!secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 1>}) attributes {heir.interface = {func_name = "shared_product", index = 1 : i64, roles = ["client.encrypt"]}} {
    %0 = secret.conceal %arg0 {mgmt.mgmt = #mgmt.mgmt<level = 1>} : tensor<8xf32> -> !secret.secret<tensor<8xf32>>
    return %0 : !secret.secret<tensor<8xf32>>
  }
  func.func @shared_product__encrypt__arg2(%arg0: tensor<8xf32>) -> (!secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 1>}) attributes {heir.interface = {func_name = "shared_product", index = 2 : i64, roles = ["client.encrypt"]}} {
    %0 = secret.conceal %arg0 {mgmt.mgmt = #mgmt.mgmt<level = 1>} : tensor<8xf32> -> !secret.secret<tensor<8xf32>>
    return %0 : !secret.secret<tensor<8xf32>>
  }
  func.func @shared_product__decrypt__result0(%arg0: !secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 0>}) -> tensor<8xf32> attributes {heir.interface = {func_name = "shared_product", index = 0 : i64, roles = ["client.decrypt"]}} {
    %0 = secret.reveal %arg0 : !secret.secret<tensor<8xf32>> -> tensor<8xf32>
    return %0 : tensor<8xf32>
  }
  func.func @shared_product__decrypt__result1(%arg0: !secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 0>}) -> tensor<8xf32> attributes {heir.interface = {func_name = "shared_product", index = 1 : i64, roles = ["client.decrypt"]}} {
    %0 = secret.reveal %arg0 : !secret.secret<tensor<8xf32>> -> tensor<8xf32>
    return %0 : tensor<8xf32>
  }
}

