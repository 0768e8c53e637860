"func.func"() <{function_type = (!fhe.ct<3>) -> !fhe.ct<3>, sym_name = "f"}> ({
^bb0(%x: !fhe.ct<3>):
  %y = "my.op"(%x) : (!fhe.ct<3>) -> !fhe.ct<3>
  "func.return"(%y) : (!fhe.ct<3>) -> ()
}) : () -> ()
