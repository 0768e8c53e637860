// RUN: relin-opt order-primes %s
// RUN: relin-opt %s --max-depth auto -o /dev/null
// RUN: relin-opt %s --levels --headroom 1 -o /dev/null
// The first square has no drift to cancel, so it gets the prime that is nearest to the scale.
module attributes {backend.lattigo, scheme.ckks, ckks.schemeParam = #ckks.scheme_param<logN = 14, Q = [36028797017456641, 35184372121601, 35184371138561], P = [1152921504607338497], logDefaultScale = 45>} {
  func.func @f(%a: !secret.secret<f32> {mgmt.mgmt = #mgmt.mgmt<level = 2>}) -> !secret.secret<f32> {
    %r = secret.generic(%a: !secret.secret<f32>) {
    ^body(%x: f32):
      %p = arith.mulf %x, %x : f32
      %p_r = mgmt.relinearize %p : f32
      %p_s = mgmt.modreduce %p_r : f32
      %x_d = mgmt.level_reduce %x : f32
      %s = affine.for %i loc("f.py":3:1) = 0 to 2 iter_args(%c = %p_s) -> (f32) {
        %t = arith.addf %c, %x_d : f32
        affine.yield %t : f32
      }
      %q = arith.mulf %s, %s : f32
      %q_r = mgmt.relinearize %q : f32
      %q_s = mgmt.modreduce %q_r : f32
      secret.yield %q_s : f32
    } -> !secret.secret<f32>
    return %r : !secret.secret<f32>
  }
}
