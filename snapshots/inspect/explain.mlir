// RUN: relin-opt %s --explain --target heir
// RUN: relin-opt %s --explain --strategy eager -o /dev/null
func.func @sum(%a: !fhe.ct, %b: !fhe.ct, %w: !fhe.pt) -> !fhe.ct<2> {
  %ab = fhe.mul %a, %b
  %aa = fhe.square %a
  %s = fhe.add %ab, %aa
  %u = fhe.rotate %s by 1
  %uu = fhe.square %u
  %cube = fhe.mul %uu, %u
  %mixed = fhe.add %cube, %a
  %unused = fhe.square %b
  return %mixed
}

func.func @loop(%x: !fhe.ct) -> !fhe.ct<2> {
  %r = affine.for %i = 0 to 5 iter_args(%power = %x) -> (!fhe.ct) {
    %long = fhe.mul %power, %x
    %next = fhe.relin %long to 2
    affine.yield %next
  }
  return %r
}
