// RUN: relin-opt %s --emit diff
// `true` is an i1, though no type is written. Right: read as mlir-opt reads it; no relin.
func.func @f(%n: index, %flag: i1) -> i1 {
  %c0 = arith.constant 0 : index
  %c1 = arith.constant 1 : index
  %true = arith.constant true
  %l = scf.for %i = %c0 to %n step %c1 iter_args(%seen = %true) -> (i1) {
    scf.yield %flag : i1
  }
  return %l : i1
}
