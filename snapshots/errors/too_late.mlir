// RUN: relin-opt %s --emit diff
// RUN: relin-opt check %s
// Already in a scheme's dialect, where lengths live in types that this pass does not edit.
// Right: no claim about relins; say that the pass runs before this lowering.
func.func @f(%evaluator: !lattigo.bgv.evaluator, %a: !lattigo.rlwe.ciphertext) -> !lattigo.rlwe.ciphertext {
  %p = lattigo.bgv.mul_new %evaluator, %a, %a : (!lattigo.bgv.evaluator, !lattigo.rlwe.ciphertext, !lattigo.rlwe.ciphertext) -> !lattigo.rlwe.ciphertext
  %q = lattigo.bgv.mul_new %evaluator, %p, %p : (!lattigo.bgv.evaluator, !lattigo.rlwe.ciphertext, !lattigo.rlwe.ciphertext) -> !lattigo.rlwe.ciphertext
  return %q : !lattigo.rlwe.ciphertext
}
