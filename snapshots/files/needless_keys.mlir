// RUN: relin-opt %s --emit diff --target openfhe-bgv --max-length 4
// With --target openfhe-bgv --max-length 4. Right: no relin, so no word of relinearization keys.
func.func @f(%a: !fhe.ct, %b: !fhe.ct, %c: !fhe.ct) -> !fhe.ct {
  %ab = fhe.mul %a, %b
  %abc = fhe.mul %ab, %c
  return %abc
}
