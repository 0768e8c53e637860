// RUN: relin-opt %s
// RUN: relin-opt %s --target openfhe-ckks --max-length 5
// The paper's relin can stop at length 3. A real library's goes to 2.
func.func @f(%a: !fhe.ct<5>) -> (!fhe.ct<3>, !fhe.ct<4>) {
  return %a, %a : !fhe.ct<5>, !fhe.ct<5>
}
