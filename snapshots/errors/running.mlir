// RUN: relin-opt run %s 1
// RUN: relin-opt run %s --function mian 1
// RUN: relin-opt run %s --function main
// RUN: relin-opt run %s --function main 1,2 1,2,3
// RUN: relin-opt run %s --function main 0.5 1
// RUN: relin-opt run %s --function forever 1
func.func @main(%a: !fhe.ct, %b: !fhe.ct) -> !fhe.ct {
  %p = fhe.mul %a, %b
  return %p
}
func.func @other(%a: !fhe.ct) -> !fhe.ct {
  return %a
}
func.func @forever(%a: !fhe.ct) -> !fhe.ct {
  %r = func.call @forever(%a) : (!fhe.ct) -> !fhe.ct
  return %r
}
