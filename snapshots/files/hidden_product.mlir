// RUN: relin-opt %s | relin-opt check --optimal
// A product inside a linalg op. Right: the custom and the generic form get the same answer, and neither is
// called optimal while a product is out of sight.
func.func @f(%a: !secret.secret<tensor<8xi16>>, %zero: tensor<i16>) -> !secret.secret<tensor<i16>> {
  %r = secret.generic(%a: !secret.secret<tensor<8xi16>>) {
  ^body(%x: tensor<8xi16>):
    %p = linalg.dot ins(%x, %x : tensor<8xi16>, tensor<8xi16>) outs(%zero : tensor<i16>) -> tensor<i16>
    secret.yield %p : tensor<i16>
  } -> !secret.secret<tensor<i16>>
  return %r : !secret.secret<tensor<i16>>
}
