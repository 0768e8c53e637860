func.func @dot(%a: !fhe.ct, %b: !fhe.ct, %c: !fhe.ct, %d: !fhe.ct) -> !fhe.ct<2> {
  %ab = fhe.mul %a, %b
  %ab_r = fhe.relin %ab to 2
  %cd = fhe.mul %c, %d
  %cd_r = fhe.relin %cd to 2
  %sum = fhe.add %ab_r, %cd_r
  return %sum
}
