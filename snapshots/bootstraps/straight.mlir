// RUN: relin-opt %s --target lattigo-ckks --max-depth 2 --emit diff --explain
// RUN: relin-opt %s --target lattigo-ckks --max-depth 2 --emit dot -q
// RUN: relin-opt %s --target lattigo-ckks --max-depth 2 -q | relin-opt check --target lattigo-ckks --max-depth 2
// RUN: relin-opt %s --target lattigo-ckks --levels -q | relin-opt check --target lattigo-ckks --max-depth 2
// RUN: relin-opt %s --target lattigo-ckks --max-depth 2 -q | relin-opt check --target seal-ckks --max-depth 2
// RUN: relin-opt %s --target lattigo-ckks --max-depth auto -o /dev/null
// RUN: relin-opt %s --target seal-ckks --max-depth 2
// RUN: relin-opt %s --target lattigo-ckks --max-depth 0
// RUN: relin-opt %s --target lattigo-ckks --max-depth 2 --headroom 3
// One bootstrap of the sum serves both products after it.
func.func @f(%x: !fhe.ct, %y: !fhe.ct) -> !fhe.ct<2> {
  %a = fhe.mul %x, %y
  %b = fhe.square %a
  %c = fhe.mul %a, %y
  %s = fhe.add %b, %c
  %r = fhe.square %s
  return %r
}
