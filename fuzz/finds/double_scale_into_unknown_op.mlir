func.func @f(%a: !fhe.ct, %b: !fhe.ct) -> !fhe.ct {
  %ab = fhe.mul %a, %b
  %sum = "my.add"(%ab, %b) : (!fhe.ct, !fhe.ct) -> !fhe.ct
  return %sum
}
