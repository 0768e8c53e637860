// RUN: relin-opt %s --max-length 3
// RUN: relin-opt %s --max-length 3 --strategy lazy
// RUN: relin-opt %s --max-length 3 --strategy eager
// Lazy shortens each sum of %ab. Shortening %ab once is cheaper; %cd + %ef is better left long.
func.func @f(%a: !fhe.ct, %b: !fhe.ct, %c: !fhe.ct) -> (!fhe.ct<2>, !fhe.ct<2>, !fhe.ct<2>) {
  %ab = fhe.mul %a, %b
  %x = fhe.add %ab, %a
  %y = fhe.add %ab, %b
  %cd = fhe.mul %c, %a
  %ef = fhe.mul %c, %b
  %z = fhe.add %cd, %ef
  return %x, %y, %z
}
