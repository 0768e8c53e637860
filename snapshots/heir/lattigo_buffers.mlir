// RUN: relin-opt %s
// RUN: relin-opt %s --safe-buffers -o /dev/null
// RUN: relin-opt %s --strategy eager -o /dev/null
// A long value that reaches any op but a relin is exposed to HEIR's reuse of buffers.
// Lattigo's BGV takes long minus short, but not short minus long. The helper's argument is the result, so it is short.
module attributes {backend.lattigo, scheme.bgv} {
  func.func @f(%a: !secret.secret<i16>, %b: !secret.secret<i16>) -> !secret.secret<i16> {
    %r = secret.generic(%a: !secret.secret<i16>, %b: !secret.secret<i16>) {
    ^body(%x: i16, %y: i16):
      %xx = arith.muli %x, %x : i16
      %xy = arith.muli %x, %y : i16
      %yy = arith.muli %y, %y : i16
      %long_first = arith.subi %xx, %y : i16
      %short_first = arith.subi %x, %xy : i16
      %s = arith.addi %long_first, %yy : i16
      %t = arith.addi %s, %short_first : i16
      secret.yield %t : i16
    } -> !secret.secret<i16>
    return %r : !secret.secret<i16>
  }
  func.func @f__decrypt__result0(%r: !secret.secret<i16> {mgmt.mgmt = #mgmt.mgmt<level = 1, dimension = 4>}) -> i16 attributes {heir.interface = {roles = ["client.decrypt"]}} {
    %0 = secret.reveal %r : !secret.secret<i16> -> i16
    return %0 : i16
  }
}
