// RUN: relin-opt %s
// RUN: relin-opt %s --strategy eager
// RUN: relin-opt %s --emit generic
func.func @main(%x: !fhe.ct, %y: !fhe.ct) -> !fhe.ct<2> {
  %p = func.call @product(%x, %y) : (!fhe.ct, !fhe.ct) -> !fhe.ct<3>
  %q = call @product(%y, %y) : (!fhe.ct, !fhe.ct) -> !fhe.ct<3>
  %s = fhe.add %p, %q
  %t = call @bare(%s) : (!fhe.ct) -> !fhe.ct
  %u = fhe.square %t
  %v = call @elsewhere(%u) : (!fhe.ct<3>) -> !fhe.ct<3>
  return %v
}

// Its type lets the result cross the call long.
func.func private @product(%a: !fhe.ct, %b: !fhe.ct) -> !fhe.ct<3> {
  %p = fhe.mul %a, %b
  return %p
}

func.func private @bare(%a: !fhe.ct) -> !fhe.ct {
  %p = fhe.square %a
  return %p
}

func.func private @elsewhere(!fhe.ct<3>) -> !fhe.ct<3>
