// RUN: relin-opt %s --target heir
// RUN: relin-opt %s --target heir --emit generic
// RUN: relin-opt run %s --function thousand 2 3
func.func @thousand(%x: !fhe.ct<2>, %y: !fhe.ct<2>) -> !fhe.ct<2> {
  %first = fhe.mul %x, %y
  %r = affine.for %i = 0 to 2000 step 2 iter_args(%sum = %first) -> (!fhe.ct<2>) {
    %term = fhe.mul %x, %y
    %next = fhe.add %sum, %term
    affine.yield %next : !fhe.ct<2>
  }
  return %r
}

func.func @zero_trips(%x: !fhe.ct<2>, %y: !fhe.ct<2>) -> !fhe.ct<2> {
  %first = fhe.mul %x, %y
  %r = affine.for %i = 4 to 4 iter_args(%sum = %first) -> (!fhe.ct<2>) {
    %term = fhe.mul %x, %y
    %next = fhe.add %sum, %term
    affine.yield %next
  }
  return %r
}

func.func @unknown_trips(%x: !fhe.ct<2>, %y: !fhe.ct<2>, %n: index) -> !fhe.ct<2> {
  %c0 = arith.constant 0 : index
  %c1 = arith.constant 1 : index
  %first = fhe.mul %x, %y
  %r = scf.for %i = %c0 to %n step %c1 iter_args(%sum = %first) -> (!fhe.ct<2>) {
    %term = fhe.mul %x, %y
    %next = fhe.add %sum, %term
    scf.yield %next
  }
  return %r
}
