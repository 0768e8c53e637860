// RUN: relin-opt check %s --split-input-file --target heir
func.func @rules(%a: !fhe.ct, %w: !fhe.pt) -> !fhe.ct<2> {
  %p = fhe.square %a
  %turned = fhe.rotate %p by 1
  %scaled = fhe.mul %p, %w
  %cube = fhe.mul %p, %a
  %partly = fhe.relin %cube to 3
  %sum = fhe.add %p, %a
  return %sum
}
// -----
func.func @grows(%a: !fhe.ct, %flag: i1) -> !fhe.ct {
  %r = affine.for %i = 0 to 4 iter_args(%x = %a) -> (!fhe.ct) {
    %p = fhe.mul %x, %a
    affine.yield %p
  }
  %s = scf.if %flag -> (!fhe.ct) {
    scf.yield %r
  } else {
    %q = fhe.square %a
    scf.yield %q
  }
  return %s
}
// -----
func.func @stale_type(%a: !fhe.ct) -> !fhe.ct {
  %p = fhe.square %a : !fhe.ct<2>
  return %p
}
