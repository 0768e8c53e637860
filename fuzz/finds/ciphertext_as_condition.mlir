#map = affine_map<(d0)[s0] -> (d0 + s0)>
#set = affine_set<(d0) : (d0 - 2 >= 0, d0 <= 9)>
#top = #mgmt.mgmt<level = 2, scale = 45>
#here = loc("model.py":1:1)
module @"a { b" attributes {my.note = "100% {unbalanced \" %0", my.nested = {list = [1, {x = "}"}], unit}} {
  func.func @f(%arg0: !secret.secret<tensor<4xf32>> {mgmt.mgmt = #top} loc(#here), %i: index) -> !secret.secret<tensor<4xf32>> {
    %weights = arith.constant dense_resource<weights> : tensor<4xf32> loc(unknown)
    %j = affine.apply #map(%i)[%i]
    %k = affine.apply affine_map<(d0) -> (d0 floordiv 2)>(%j)
    %0 = secret.generic(%arg0: !secret.secret<tensor<4xf32>> {mgmt.mgmt = #top}) {
    ^body(%x: tensor<4xf32> loc("model.py":2:2)):
      %1 = arith.mulf %x, %x {mgmt.mgmt = #mgmt.mgmt<level = 2, dimension = 3, scale = 90>} : tensor<4xf32> loc(fused["a", "b)"])
      %2 = mgmt.level_reduce %1 <levelToDrop = 1> {mgmt.mgmt = #mgmt.mgmt<level = 1, scale = 90>} : tensor<4xf32>
      %3 = "arith.mulf"(%x, %x) <{fastmath = #arith.fastmath<none>}> {mgmt.mgmt = #top} : (tensor<4xf32>, tensor<4xf32>) -> tensor<4xf32>
      %4 = affine.if #set(%k) -> tensor<4xf32> %2 {
        affine.yield %2 : tensor<4xf32>
      } else {
        affine.yield %3 : tensor<4xf32>
      }
      %5 = arith.mulf %4, %weights {mgmt.mgmt = #mgmt.mgmt<level = 1, dimension = 3>} : tensor<4xf32>
      secret.yield %5 : tensor<4xf32>
    } -> (!secret.secret<tensor<4xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 1, dimension = 3>}) loc(callsite(#here at #here))
    return %0 : !secret.secret<tensor<4xf32>>
  } loc(#here)
}

{-#
  dialect_resources: {
    builtin: {
      weights: "0x040000000000803F000000400000404000008040"
    }
  }
#-}
