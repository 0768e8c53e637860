// RUN: relin-opt %s -o /dev/null --report -
// RUN: relin-opt %s --mul-cost 2 --relin-cost 7 -o /dev/null
// RUN: relin-opt %s --quiet | relin-opt check --report -
func.func @dot(%a: !fhe.ct, %b: !fhe.ct, %c: !fhe.ct) -> !fhe.ct<2> {
  %ab = fhe.mul %a, %b
  %bc = fhe.mul %b, %c
  %sum = fhe.add %ab, %bc
  return %sum
}
