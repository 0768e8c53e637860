// RUN: relin-opt %s --target lattigo-ckks --max-depth 2 --split-input-file
// A function that is deeper than the parameters holds a bootstrap, and all its calls are at one level.
func.func private @eighth(%x: !fhe.ct<2>) -> !fhe.ct<2> {
  %a = fhe.square %x
  %b = fhe.square %a
  %c = fhe.square %b
  return %c
}
func.func @f(%x: !fhe.ct<2>, %again: i1) -> !fhe.ct<2> {
  %y = func.call @eighth(%x) : (!fhe.ct<2>) -> !fhe.ct<2>
  %r = scf.if %again -> (!fhe.ct<2>) {
    %z = func.call @eighth(%y) : (!fhe.ct<2>) -> !fhe.ct<2>
    scf.yield %z
  } else {
    scf.yield %y
  }
  return %r
}
// -----
// The copies of a body keep their counters, and their effects keep their order.
func.func @known(%x: !fhe.ct) -> !fhe.ct<2> {
  %r = affine.for %i = 0 to 41 iter_args(%a = %x) -> (!fhe.ct) {
    %m = fhe.mul %a, %x
    "my.log"(%i, %m) : (index, !fhe.ct) -> ()
    affine.yield %m
  }
  return %r
}
// -----
func.func @unknown(%x: !fhe.ct, %n: index) -> !fhe.ct<2> {
  %r = affine.for %i = 0 to %n iter_args(%a = %x) -> (!fhe.ct) {
    %m = fhe.square %a
    affine.yield %m
  }
  return %r
}
// -----
func.func @hidden(%x: !fhe.ct) -> !fhe.ct<2> {
  %k = "my.kernel"(%x) : (!fhe.ct) -> !fhe.ct
  %a = fhe.rescale %k
  %b = fhe.square %a
  return %b
}
