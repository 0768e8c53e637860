// RUN: relin-opt check %s --levels --target seal-ckks --split-input-file
func.func @two_levels(%a: !fhe.ct) {
  %low = fhe.drop %a by 1
  %r = fhe.add %a, %low
  return
}
// -----
func.func @single_rescale(%a: !fhe.ct) {
  %r = fhe.rescale %a
  return
}
// -----
func.func @growing_scale(%a: !fhe.ct) {
  %r = affine.for %i = 0 to 3 iter_args(%x = %a) -> (!fhe.ct) {
    %up = fhe.upscale %x
    affine.yield %up
  }
  return
}
// -----
func.func @two_branches(%a: !fhe.ct, %flag: i1) {
  %up = fhe.upscale %a
  %r = scf.if %flag -> (!fhe.ct) { scf.yield %a } else { scf.yield %up }
  return
}
// -----
func.func @no_levels(%a: !fhe.ct) {
  %r = fhe.drop %a by 0
  return
}
// -----
func.func @plaintext(%w: !fhe.pt) {
  %r = fhe.upscale %w
  return
}
