func.func @f(%x: !fhe.ct) {
  %c = arith.constant 1 : -> index
  scf.for %i = %c to %c step %c {
    %p = fhe.square %x
  }
  return
}
