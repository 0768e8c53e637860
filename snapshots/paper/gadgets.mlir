// RUN: relin-opt gen gadget 7
// RUN: relin-opt gen add L2 %s
// RUN: relin-opt gen multiply L2 L3
// RUN: relin-opt gen concat L2 L3
// RUN: relin-opt gen repeat %s --times 2 --along ab
// RUN: relin-opt gen glue L2 L3 --along s
// RUN: relin-opt gen glue L2 %s --along s=ab
// RUN: relin-opt gen concat L2 %s
// RUN: relin-opt gen knapsack --values 6,5,5 --weights 4,3,3 --capacity 6 | relin-opt
func.func @f(%a: !fhe.ct, %b: !fhe.ct) -> !fhe.ct {
  %ab = fhe.mul %a, %b
  %out = fhe.add %ab, %a
  return %out
}
