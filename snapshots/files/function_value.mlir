// RUN: relin-opt %s --emit diff
// A function whose type mentions ciphertexts is no ciphertext. Right: one relin, of %r; none of %g.
func.func private @g(!fhe.ct<2>) -> !fhe.ct<3>
func.func @f(%a: !fhe.ct<2>) -> !fhe.ct<2> {
  %g = func.constant @g : (!fhe.ct<2>) -> !fhe.ct<3>
  %r = func.call_indirect %g(%a) : (!fhe.ct<2>) -> !fhe.ct<3>
  return %r : !fhe.ct<2>
}
