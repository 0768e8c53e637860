// RUN: relin-opt %s --target levels.toml --explain
// This target may rescale a long value, and its relin is cheaper one level down.
func.func @f(%x: !fhe.ct) -> !fhe.ct<2> {
  %p = fhe.square %x
  %lower = fhe.rescale %p
  return %lower
}
