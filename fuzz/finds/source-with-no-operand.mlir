func.func @f() -> !fhe.ct<2> {
  %q = my.load : !fhe.ct<3>
  return %q
}
