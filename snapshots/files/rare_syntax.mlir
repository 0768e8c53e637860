// RUN: relin-opt %s --emit diff
// Spellings that MLIR reads and never prints. Right: 2 relins, 6 executed.
!row = tensor<3 x 8 x i16>
!boxed = !secret.secret<!row>
#id = distinct[0]<[1, -0x2 : i8, "a\"b", @m::@f, unit, array<i32>, strided<[?, 1], offset: ?>]>
module @m attributes {"my.\6Bey" = #id, my.type = (i1) -> (), my.real = -1.5e+3 : f32} {
  memref.global "private" constant @table : memref<2xi8> = dense<"0x0102">
  func.func nested @nothing() -> () { return }
  func.func private @pick(%f: () -> ()) -> (() -> ()) { return %f : () -> () }
  func.func @f(%a: !boxed, %n: i32) -> !boxed {
    affine.for %i = 0 to 4 { }
    scf.execute_region { scf.yield }
    %c = arith.constant - 0x1 : i32
    cf.switch %n : i32, [
      default: ^left(%c : i32),
      0x2A: ^right
    ]
  ^left(%k: i32):
    %more = arith.cmpi sgt, %k, %n : i32
    cf.assert %more, "text with %k"
    cf.cond_br %more, ^left(%n : i32), ^right
  ^right:
    %r = secret.generic(%a : !boxed) {
    ^body(%x : !row):
      %p = "arith.mul\69"(%x, %x) {"mgmt.\6Dgmt" = #mgmt.mgmt<level = 0x1>} : (!row, !row) -> !row
      %q = arith.muli
        %p,
        %x : tensor<3x8xi16>
      secret.yield %q : !row
    } -> !boxed
    return %r : !boxed
  }
}
