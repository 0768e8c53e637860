// RUN: relin-opt %s
// %sum stays long through both loops. %power cannot: its length would grow with every trip. %outside is
// shortened before the loops, though the input does it inside.
func.func @f(%x: !fhe.ct<2>, %y: !fhe.ct<2>) -> (!fhe.ct<2>, !fhe.ct<2>) {
  %outside = fhe.mul %x, %y
  %first = fhe.square %x
  %r:2 = affine.for %i = 0 to 3 iter_args(%outer = %first, %power = %x) -> (!fhe.ct<2>, !fhe.ct<2>) {
    %s = affine.for %j = 0 to 5 iter_args(%sum = %outer) -> (!fhe.ct<2>) {
      %late = fhe.relin %outside to 2
      %turned = fhe.rotate %late by 1
      %term = fhe.mul %turned, %power
      %next = fhe.add %sum, %term
      affine.yield %next
    }
    %higher = fhe.mul %power, %x
    affine.yield %s, %higher
  }
  return %r#0, %r#1
}
