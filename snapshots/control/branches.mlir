// RUN: relin-opt %s
// RUN: relin-opt %s --emit generic
func.func @both_long(%x: !fhe.ct, %y: !fhe.ct, %flag: i1) -> !fhe.ct<2> {
  %r = scf.if %flag -> (!fhe.ct<2>) {
    %p = fhe.square %x
    scf.yield %p
  } else {
    %p = fhe.square %y
    scf.yield %p
  }
  return %r
}

func.func @one_long(%x: !fhe.ct, %flag: i1) -> !fhe.ct<2> {
  %r = scf.if %flag -> !fhe.ct<2> { %p = fhe.square %x  scf.yield %p } else { scf.yield %x }
  return %r
}

// A relin that only one branch needs stays in that branch.
func.func @kept_in_branch(%x: !fhe.ct, %flag: i1) {
  %p = fhe.square %x
  scf.if %flag {
    %short = fhe.relin %p to 2
    %turned = fhe.rotate %short by 1
  }
  return
}
