// RUN: relin-opt %s --target seal-ckks | relin-opt check --target seal-ckks
// With --target seal-ckks. SEAL refuses x^16 with no rescale. Right: a warning at the first product whose scale cannot fit.
func.func @f(%x: !fhe.ct) -> !fhe.ct<2> {
  %x2 = fhe.square %x
  %x4 = fhe.square %x2
  %x8 = fhe.square %x4
  %x16 = fhe.square %x8
  return %x16
}
