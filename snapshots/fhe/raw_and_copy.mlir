// RUN: relin-opt %s --target heir
// The rotation takes the short copy of %ab, and the sum takes %ab itself.
func.func @f(%a: !fhe.ct, %b: !fhe.ct) -> (!fhe.ct<2>, !fhe.ct<2>) {
  %ab = fhe.mul %a, %b
  %aa = fhe.square %a
  %bb = fhe.square %b
  %turned = fhe.rotate %ab by 1
  %0 = fhe.add %ab, %aa
  %1 = fhe.add %0, %bb
  return %turned, %1
}
