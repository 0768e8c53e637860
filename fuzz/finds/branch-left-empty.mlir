func.func @f(%x: !fhe.ct, %flag: i1) {
  %p = fhe.square %x
  scf.if %flag {
    %unused = fhe.relin %p to 2
  } else { scf.yield }
  return
}
