func.func @f(%flag: i1) {
  scf.if %flag {
    return
  }
  return
}
