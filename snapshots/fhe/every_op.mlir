// RUN: relin-opt %s
// RUN: relin-opt %s --emit generic
// RUN: relin-opt run %s 1,2,3,4 2 10
// RUN: relin-opt run %s 0.5,1,1.5,2 [-1,0,1,2] 0.25 --real
func.func @example(%a: !fhe.ct<2>, %b: !fhe.ct<2>, %w: !fhe.pt) -> !fhe.ct<2> {
  %one = fhe.constant 1
  %p = fhe.mul %a, %b : !fhe.ct<3>
  %q = fhe.square %a
  %s = fhe.add %p, %q
  %t = fhe.mul %s, %w
  %n = fhe.neg %t
  %u = fhe.rotate %n by 1
  %d = fhe.sub %one, %u
  %up = fhe.upscale %d
  %down = fhe.drop %up by 2
  %e = fhe.rescale %down
  %v = fhe.bootstrap %e
  return %v : !fhe.ct<2>
}
