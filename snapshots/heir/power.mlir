// RUN: relin-opt %s --target heir
#layout = #tensor_ext.layout<"{ [] -> [ct, slot] : ct = 0 and 0 <= slot <= 7 }">
#original_type = #tensor_ext.original_type<originalType = i16, layout = #layout>
module attributes {backend.openfhe, scheme.bgv} {
  func.func @eighth(%arg0: !secret.secret<tensor<1x8xi16>> {mgmt.mgmt = #mgmt.mgmt<level = 3>, tensor_ext.original_type = #original_type}) -> (!secret.secret<tensor<1x8xi16>> {mgmt.mgmt = #mgmt.mgmt<level = 3>, tensor_ext.original_type = #original_type}) attributes {heir.interface = {func_name = "eighth", input_types = [i16], result_types = [i16], roles = ["entry", "server.evaluate"]}} {
    %0 = secret.generic(%arg0: !secret.secret<tensor<1x8xi16>> {mgmt.mgmt = #mgmt.mgmt<level = 3>}) {
    ^body(%input0: tensor<1x8xi16>):
      %1 = arith.muli %input0, %input0 {mgmt.mgmt = #mgmt.mgmt<level = 3, dimension = 3>} : tensor<1x8xi16>
      %2 = mgmt.relinearize %1 {mgmt.mgmt = #mgmt.mgmt<level = 3>} : tensor<1x8xi16>
      %3 = arith.muli %2, %2 {mgmt.mgmt = #mgmt.mgmt<level = 3, dimension = 3>} : tensor<1x8xi16>
      %4 = arith.muli %3, %3 {mgmt.mgmt = #mgmt.mgmt<level = 3, dimension = 5>} : tensor<1x8xi16>
      %5 = mgmt.relinearize %4 {mgmt.mgmt = #mgmt.mgmt<level = 3>} : tensor<1x8xi16>
      secret.yield %5 : tensor<1x8xi16>
    } -> (!secret.secret<tensor<1x8xi16>> {mgmt.mgmt = #mgmt.mgmt<level = 3>})
    return %0 : !secret.secret<tensor<1x8xi16>>
  }
  func.func @eighth__encrypt__arg0(%arg0: i16) -> (!secret.secret<tensor<1x8xi16>> {mgmt.mgmt = #mgmt.mgmt<level = 3>}) attributes {heir.interface = {func_name = "eighth", index = 0 : i64, roles = ["client.encrypt"]}} {
    %splat = tensor.splat %arg0 : tensor<1x8xi16>
    %0 = secret.conceal %splat {mgmt.mgmt = #mgmt.mgmt<level = 3>} : tensor<1x8xi16> -> !secret.secret<tensor<1x8xi16>>
    return %0 : !secret.secret<tensor<1x8xi16>>
  }
  func.func @eighth__decrypt__result0(%arg0: !secret.secret<tensor<1x8xi16>> {mgmt.mgmt = #mgmt.mgmt<level = 3>}) -> i16 attributes {heir.interface = {func_name = "eighth", index = 0 : i64, roles = ["client.decrypt"]}} {
    %c0 = arith.constant 0 : index
    %0 = secret.reveal %arg0 : !secret.secret<tensor<1x8xi16>> -> tensor<1x8xi16>
    %extracted = tensor.extract %0[%c0, %c0] : tensor<1x8xi16>
    return %extracted : i16
  }
}

