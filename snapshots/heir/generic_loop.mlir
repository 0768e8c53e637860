// RUN: relin-opt %s --target heir
#loc2 = loc("accumulate.mlir":2:25)
#loc3 = loc("accumulate.mlir":2:99)
#loc6 = loc("accumulate.mlir":5:11)
#loc7 = loc("accumulate.mlir":5:35)
#loc11 = loc("accumulate.mlir":8:25)
#loc12 = loc("accumulate.mlir":8:52)
#loc13 = loc("accumulate.mlir":8:64)
#map = affine_map<() -> (0)>
#map1 = affine_map<() -> (100)>
"builtin.module"() ({
  "func.func"() <{arg_attrs = [{mgmt.mgmt = #mgmt.mgmt<level = 1>}, {mgmt.mgmt = #mgmt.mgmt<level = 1>}], function_type = (!secret.secret<tensor<8xf32>>, !secret.secret<tensor<8xf32>>) -> !secret.secret<tensor<8xf32>>, res_attrs = [{mgmt.mgmt = #mgmt.mgmt<level = 0>}], sym_name = "accumulate"}> ({
  ^bb0(%arg0: !secret.secret<tensor<8xf32>> loc("accumulate.mlir":2:25), %arg1: !secret.secret<tensor<8xf32>> loc("accumulate.mlir":2:99)):
    %0 = "arith.constant"() <{value = 1 : index}> : () -> index loc(#loc4)
    %1 = "secret.generic"(%arg0, %arg1) ({
    ^bb0(%arg2: tensor<8xf32> loc("accumulate.mlir":5:11), %arg3: tensor<8xf32> loc("accumulate.mlir":5:35)):
      %2 = "arith.mulf"(%arg2, %arg2) <{fastmath = #arith.fastmath<none>}> {mgmt.mgmt = #mgmt.mgmt<level = 1, dimension = 3>} : (tensor<8xf32>, tensor<8xf32>) -> tensor<8xf32> loc(#loc8)
      %3 = "mgmt.relinearize"(%2) {mgmt.mgmt = #mgmt.mgmt<level = 1>} : (tensor<8xf32>) -> tensor<8xf32> loc(#loc9)
      %4:2 = "affine.for"(%3, %arg3) <{lowerBoundMap = #map, operandSegmentSizes = array<i32: 0, 0, 2>, step = 1 : index, upperBoundMap = #map1}> ({
      ^bb0(%arg4: index loc("accumulate.mlir":8:25), %arg5: tensor<8xf32> loc("accumulate.mlir":8:52), %arg6: tensor<8xf32> loc("accumulate.mlir":8:64)):
        %6 = "arith.mulf"(%arg2, %arg6) <{fastmath = #arith.fastmath<none>}> {mgmt.mgmt = #mgmt.mgmt<level = 1, dimension = 3>} : (tensor<8xf32>, tensor<8xf32>) -> tensor<8xf32> loc(#loc14)
        %7 = "mgmt.relinearize"(%6) {mgmt.mgmt = #mgmt.mgmt<level = 1>} : (tensor<8xf32>) -> tensor<8xf32> loc(#loc15)
        %8 = "arith.addf"(%arg5, %7) <{fastmath = #arith.fastmath<none>}> {mgmt.mgmt = #mgmt.mgmt<level = 1>} : (tensor<8xf32>, tensor<8xf32>) -> tensor<8xf32> loc(#loc16)
        %9 = "tensor_ext.rotate"(%arg6, %0) {mgmt.mgmt = #mgmt.mgmt<level = 1>} : (tensor<8xf32>, index) -> tensor<8xf32> loc(#loc17)
        "affine.yield"(%8, %9) : (tensor<8xf32>, tensor<8xf32>) -> () loc(#loc18)
      }) {__argattrs = [{mgmt.mgmt = #mgmt.mgmt<level = 1>}, {mgmt.mgmt = #mgmt.mgmt<level = 1>}], __resattrs = [{mgmt.mgmt = #mgmt.mgmt<level = 1>}, {mgmt.mgmt = #mgmt.mgmt<level = 1>}]} : (tensor<8xf32>, tensor<8xf32>) -> (tensor<8xf32>, tensor<8xf32>) loc(#loc10)
      %5 = "mgmt.modreduce"(%4#0) {mgmt.mgmt = #mgmt.mgmt<level = 0>} : (tensor<8xf32>) -> tensor<8xf32> loc(#loc19)
      "secret.yield"(%5) : (tensor<8xf32>) -> () loc(#loc20)
    }) {__argattrs = [{mgmt.mgmt = #mgmt.mgmt<level = 1>}, {mgmt.mgmt = #mgmt.mgmt<level = 1>}], __resattrs = [{mgmt.mgmt = #mgmt.mgmt<level = 0>}]} : (!secret.secret<tensor<8xf32>>, !secret.secret<tensor<8xf32>>) -> !secret.secret<tensor<8xf32>> loc(#loc5)
    "func.return"(%1) : (!secret.secret<tensor<8xf32>>) -> () loc(#loc21)
  }) {heir.interface = {func_name = "accumulate", input_types = [tensor<8xf32>, tensor<8xf32>], result_types = [tensor<8xf32>], roles = ["entry", "server.evaluate"]}} : () -> () loc(#loc1)
}) {backend.lattigo, scheme.ckks} : () -> () loc(#loc)
#loc = loc("accumulate.mlir":1:1)
#loc1 = loc("accumulate.mlir":2:3)
#loc4 = loc("accumulate.mlir":3:11)
#loc5 = loc("accumulate.mlir":4:10)
#loc8 = loc("accumulate.mlir":6:12)
#loc9 = loc("accumulate.mlir":7:12)
#loc10 = loc("accumulate.mlir":8:14)
#loc14 = loc("accumulate.mlir":9:14)
#loc15 = loc("accumulate.mlir":10:14)
#loc16 = loc("accumulate.mlir":11:14)
#loc17 = loc("accumulate.mlir":12:14)
#loc18 = loc("accumulate.mlir":13:9)
#loc19 = loc("accumulate.mlir":15:12)
#loc20 = loc("accumulate.mlir":16:7)
#loc21 = loc("accumulate.mlir":18:5)

