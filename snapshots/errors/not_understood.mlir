// RUN: relin-opt %s --split-input-file --emit diff
// RUN: relin-opt check %s --split-input-file
// RUN: relin-opt check
// Another compiler's ops.
func.func @f(%a: !FHE.eint<7>) -> !FHE.eint<7> {
  %p = "FHE.mul_eint"(%a, %a) : (!FHE.eint<7>, !FHE.eint<7>) -> !FHE.eint<7>
  return %p : !FHE.eint<7>
}
// -----
// A lowered type alone.
!ct = !lwe.lwe_ciphertext<key = <>>
func.func private @f(tensor<2x!ct>) -> !ct
// -----
// No ciphertexts at all, which is fine.
func.func @f(%a: i16) -> i16 {
  %p = arith.muli %a, %a : i16
  return %p : i16
}
// -----
// Comments alone.
