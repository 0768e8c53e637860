// RUN: relin-opt %s
func.func @while(%x: !fhe.ct<2>, %more: i1) -> !fhe.ct<2> {
  %p = fhe.square %x
  %r = scf.while (%a = %p) : (!fhe.ct<3>) -> !fhe.ct<3> {
    scf.condition(%more) %a : !fhe.ct<3>
  } do {
  ^bb0(%b: !fhe.ct<3>):
    %q = fhe.mul %b, %x
    scf.yield %q : !fhe.ct<3>
  }
  return %r
}

// ^exit uses %q, which a later block defines.
func.func @blocks(%x: !fhe.ct<2>, %more: i1) -> !fhe.ct<2> {
  %p = fhe.square %x
  cf.br ^loop(%p : !fhe.ct<3>)
^exit:
  %turned = fhe.rotate %q by 1
  return %turned
^loop(%a: !fhe.ct<3>):
  %q = fhe.mul %a, %x
  cf.cond_br %more, ^loop(%q : !fhe.ct<3>), ^exit
}
