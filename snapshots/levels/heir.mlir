// RUN: relin-opt %s --levels --emit diff
// RUN: relin-opt %s --levels -q | relin-opt --levels --manual-scaling --emit diff
// RUN: relin-opt %s --levels -q --emit generic | relin-opt check --levels --manual-scaling
// RUN: relin-opt %s --levels -q | relin-opt --levels --strategy eager -q --emit diff
module attributes {backend.openfhe, scheme.ckks} {
  func.func @f(%x: !secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 3>}, %w: tensor<8xf32>) -> (!secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 1>}) {
    %plain = mgmt.init %w {mgmt.mgmt = #mgmt.mgmt<level = 3>} : tensor<8xf32>
    %r = secret.generic(%x: !secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 3>}) {
    ^body(%a: tensor<8xf32>):
      %0 = arith.mulf %a, %a {mgmt.mgmt = #mgmt.mgmt<level = 3, dimension = 3>} : tensor<8xf32>
      %1 = mgmt.relinearize %0 {mgmt.mgmt = #mgmt.mgmt<level = 3>} : tensor<8xf32>
      %2 = arith.addf %1, %a {mgmt.mgmt = #mgmt.mgmt<level = 3>} : tensor<8xf32>
      %3 = arith.mulf %a, %plain {mgmt.mgmt = #mgmt.mgmt<level = 3>} : tensor<8xf32>
      %4 = arith.subf %2, %3 {mgmt.mgmt = #mgmt.mgmt<level = 3>} : tensor<8xf32>
      %5 = mgmt.modreduce %4 {mgmt.mgmt = #mgmt.mgmt<level = 2>} : tensor<8xf32>
      %6 = arith.mulf %5, %plain {mgmt.mgmt = #mgmt.mgmt<level = 2>} : tensor<8xf32>
      %7 = mgmt.modreduce %6 {mgmt.mgmt = #mgmt.mgmt<level = 1>} : tensor<8xf32>
      secret.yield %7 : tensor<8xf32>
    } -> (!secret.secret<tensor<8xf32>> {mgmt.mgmt = #mgmt.mgmt<level = 1>})
    return %r : !secret.secret<tensor<8xf32>>
  }
}
