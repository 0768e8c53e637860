// RUN: relin-opt %s --emit diff
// linalg's short form of a region. Right: read as heir-opt reads it; one relin.
func.func @f(%a: !secret.secret<tensor<8xi16>>, %zero: tensor<i16>) -> !secret.secret<tensor<i16>> {
  %r = secret.generic(%a: !secret.secret<tensor<8xi16>>) {
  ^body(%x: tensor<8xi16>):
    %p = arith.muli %x, %x : tensor<8xi16>
    %s = linalg.reduce { arith.addi {overflowFlags = #arith.overflow<none>} } ins(%p : tensor<8xi16>) outs(%zero : tensor<i16>) dimensions = [0]
    secret.yield %s : tensor<i16>
  } -> !secret.secret<tensor<i16>>
  return %r : !secret.secret<tensor<i16>>
}
