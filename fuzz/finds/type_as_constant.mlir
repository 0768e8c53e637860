func.func @f() {
  %c = arith.constant !1
  return
}
