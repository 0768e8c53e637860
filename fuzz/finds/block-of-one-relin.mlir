func.func @f(%a: !fhe.ct) {
  %b = fhe.relin %a to 2
^next:
  return
}
