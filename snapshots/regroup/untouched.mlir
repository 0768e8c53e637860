// RUN: relin-opt %s --target seal-bfv --regroup --split-input-file --emit diff
// The sum keeps its shape around the factor.
func.func @part(%a: !fhe.ct, %b: !fhe.ct, %c: !fhe.ct, %x: !fhe.ct) -> !fhe.ct<2> {
  %xx = fhe.square %x   // stays
  %ab = fhe.mul %a, %b
  %s1 = fhe.sub %ab, %xx
  %ac = fhe.mul %a, %c
  %s2 = fhe.sub %s1, %ac
  %s3 = fhe.add %s2,  %x
  return %s3
}
// -----
// A plaintext factor comes out, but plaintexts that cancel are not added up.
func.func @plain(%a: !fhe.ct, %b: !fhe.ct, %w: !fhe.pt) -> (!fhe.ct<2>, !fhe.ct<2>) {
  %aw = fhe.mul %a, %w
  %bw = fhe.mul %w, %b
  %s = fhe.add %aw, %bw
  %half = fhe.constant 0.5
  %minus = fhe.constant -0.5
  %p = fhe.mul %a, %half
  %q = fhe.mul %a, %minus
  %pb = fhe.add %p, %b
  %t = fhe.add %pb, %q
  return %s, %t
}
// -----
// This loop may run zero times, so it is not peeled.
func.func @unknown(%a: !fhe.ct, %b: !fhe.ct, %n: index) -> !fhe.ct<2> {
  %r:2 = affine.for %i = 0 to %n iter_args(%sum = %a, %t = %b) -> (!fhe.ct, !fhe.ct) {
    %p = fhe.mul %a, %t
    %p_r = fhe.relin %p to 2
    %next = fhe.add %sum, %p_r
    %turned = fhe.rotate %t by 1
    affine.yield %next, %turned
  }
  return %r#0
}
// -----
// ab - ba would give a(b - b).
func.func @zero(%a: !fhe.ct, %b: !fhe.ct, %c: !fhe.ct) -> !fhe.ct<2> {
  %ab = fhe.mul %a, %b
  %s = fhe.add %ab, %c
  %ba = fhe.mul %b, %a
  %t = fhe.sub %s, %ba
  %t_r = fhe.relin %t to 2
  return %t_r
}
