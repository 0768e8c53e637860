// RUN: relin-opt %s --target seal-ckks --levels --split-input-file
// A running sum spends no level.
func.func @correlate(%x: !fhe.ct, %y: !fhe.ct) -> !fhe.ct<2> {
  %first = fhe.mul %x, %y
  %r:2 = affine.for %i = 1 to 8 iter_args(%sum = %first, %t = %y) -> (!fhe.ct, !fhe.ct) {
    %turned = fhe.rotate %t by 1
    %p = fhe.mul %x, %turned
    %next = fhe.add %sum, %p
    affine.yield %next, %turned
  }
  return %r#0
}
// -----
// In plain arithmetic, a call spends what its callee does, and a bootstrap takes level 0.
func.func private @cube(%x: !fhe.ct<2>) -> !fhe.ct<2> {
  %xx = fhe.square %x
  %r = fhe.mul %xx, %x
  return %r
}
func.func @f(%x: !fhe.ct, %flag: i1) -> !fhe.ct<2> {
  %r = affine.for %i = 0 to 4 iter_args(%y = %x) -> (!fhe.ct) {
    %cube = func.call @cube(%y) : (!fhe.ct) -> !fhe.ct
    %fresh = fhe.bootstrap %cube
    affine.yield %fresh
  }
  %either = scf.if %flag -> (!fhe.ct) {
    %p = fhe.mul %r, %x
    scf.yield %p
  } else {
    scf.yield %x
  }
  return %either
}
