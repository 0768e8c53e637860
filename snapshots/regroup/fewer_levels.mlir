// RUN: relin-opt %s --target seal-ckks --levels --regroup --split-input-file --explain
func.func @multiple(%x: !fhe.ct) -> !fhe.ct<2> {
  %c = fhe.constant -3
  %r = fhe.mul %x, %c
  return %r
}
// -----
func.func @merged(%x: !fhe.ct, %v: !fhe.pt, %w: !fhe.pt) -> !fhe.ct<2> {
  %p = fhe.mul %x, %v
  %t = fhe.rotate %p by 1
  %r = fhe.mul %t, %w
  return %r
}
// -----
func.func @shallowest(%x: !fhe.ct, %y: !fhe.ct) -> !fhe.ct<2> {
  %c = fhe.constant 0.25
  %s = fhe.square %x
  %p = fhe.mul %s, %y
  %d = fhe.sub %p, %x
  %r = fhe.mul %d, %c
  return %r
}
// -----
func.func @balanced(%a: !fhe.ct, %b: !fhe.ct, %c: !fhe.ct, %d: !fhe.ct) -> !fhe.ct<2> {
  %ab = fhe.mul %a, %b
  %abc = fhe.mul %ab, %c
  %r = fhe.mul %abc, %d
  return %r
}
