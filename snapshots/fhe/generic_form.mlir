// RUN: relin-opt %s
// RUN: relin-opt %s --strategy eager
!long = !fhe.ct<3 : i64>
"builtin.module"() ({
  "func.func"() <{function_type = (!fhe.ct<2 : i64>) -> (!fhe.ct<2 : i64>, !long), sym_name = "f"}> ({
  ^bb0(%arg0: !fhe.ct<2 : i64>):
    %0 = "fhe.square"(%arg0) : (!fhe.ct<2 : i64>) -> !long loc("f.py":3:1)
    %1 = "fhe.rotate"(%0) {by = 1 : i64} : (!long) -> !long
    %2 = "fhe.mul"(%1, %arg0) : (!long, !fhe.ct<2 : i64>) -> !long
    "func.return"(%1, %2) : (!long, !long) -> ()
  }) : () -> ()
}) : () -> ()
