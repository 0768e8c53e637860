// RUN: relin-opt %s --target seal-ckks --levels
// RUN: relin-opt %s --target seal-ckks --levels --headroom 2 --emit diff
// RUN: relin-opt %s --target seal-ckks --levels -q | relin-opt check --target seal-ckks --levels --headroom 2
// RUN: relin-opt %s --target seal-ckks --headroom 1 --rescale-long --safe-buffers -o /dev/null
// The second result is a level above the first in the eager plan, and stays there: 30 * 30 would wrap round at level 0.
func.func @f(%x: !fhe.ct, %y: !fhe.ct) -> (!fhe.ct<2>, !fhe.ct<2>) {
  %x2 = fhe.square %x
  %x4 = fhe.square %x2
  %y2 = fhe.square %y
  return %x4, %y2
}
