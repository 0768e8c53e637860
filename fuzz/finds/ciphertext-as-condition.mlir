func.func @f(%x: !fhe.ct) {
  scf.if %x {
  }
  return
}
