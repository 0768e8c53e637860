// RUN: relin-opt %s --emit diff
// RUN: relin-opt check %s
// HEIR's input, before its front half. Right: no claim about relins; say which step comes first.
func.func @cube(%x: i16 {secret.secret}) -> i16 {
  %xx = arith.muli %x, %x : i16
  %xxx = arith.muli %xx, %x : i16
  return %xxx : i16
}
