func.func @f(%x: !fhe.ct) -> !fhe.ct<2> {a.b,  %c = fhe.constant 2
  %r = fhe.mul %x, %c
  return %r
}
