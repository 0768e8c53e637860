// RUN: relin-opt %s --target seal-ckks --levels --split-input-file --emit diff
// RUN: relin-opt check %s --target seal-ckks --levels --split-input-file
// The loop spends levels and stays. The sum before it is planned.
func.func @power(%a: !fhe.ct, %b: !fhe.ct) -> !fhe.ct<2> {
  %aa = fhe.square %a
  %aa_short = fhe.relin %aa to 2
  %aa_low = fhe.rescale %aa_short
  %bb = fhe.square %b
  %bb_short = fhe.relin %bb to 2
  %bb_low = fhe.rescale %bb_short
  %sum = fhe.add %aa_low, %bb_low
  %r = affine.for %i = 0 to 3 iter_args(%x = %sum) -> (!fhe.ct) {
    %xx = fhe.square %x
    %short = fhe.relin %xx to 2
    %low = fhe.rescale %short
    affine.yield %low
  }
  return %r
}
// -----
// The rescale says that the kernel doubles the scale, so it stays. The bootstrap keeps its level.
func.func @kernel(%a: !fhe.ct) -> !fhe.ct<2> {
  %k = "my.kernel"(%a) : (!fhe.ct) -> !fhe.ct
  %low = fhe.rescale %k
  %fresh = fhe.bootstrap %low
  %turned = fhe.rotate %fresh by 1
  return %turned
}
// -----
// From the second trip on, %a is at another level than %x.
func.func @uneven(%a: !fhe.ct) -> !fhe.ct<2> {
  %r = affine.for %i = 0 to 3 iter_args(%x = %a) -> (!fhe.ct) {
    %p = fhe.mul %x, %a
    %short = fhe.relin %p to 2
    %low = fhe.rescale %short
    affine.yield %low
  }
  return %r
}
// -----
// The drop meets a level that the kernel spends out of sight.
func.func @hidden(%a: !fhe.ct) -> !fhe.ct<2> {
  %k = "my.kernel"(%a) : (!fhe.ct) -> !fhe.ct
  %low = fhe.drop %a by 2
  %sum = fhe.add %k, %low
  return %sum
}
