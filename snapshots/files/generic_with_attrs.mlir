// RUN: relin-opt %s --emit diff
// Right: read as heir-opt reads it; one relin.
func.func @f(%a: !secret.secret<i16>) -> !secret.secret<i16> {
  %r = secret.generic(%a: !secret.secret<i16>) attrs = {note = "kept"} {
  ^body(%x: i16):
    %p = arith.muli %x, %x : i16
    secret.yield %p : i16
  } -> !secret.secret<i16>
  return %r : !secret.secret<i16>
}
