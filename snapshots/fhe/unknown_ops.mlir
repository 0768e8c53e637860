// RUN: relin-opt %s
func.func @f(%a: !fhe.ct) -> !fhe.ct<2> {
  %p = fhe.square %a
  %q = my.conjugate %p {note = "keeps } and %p"} : !fhe.ct<3>
  %r = fhe.square %q
  %s, %t = "my.split"(%r) : (!fhe.ct<3>) -> (!fhe.ct<2>, i32)
  %u = fhe.sqare %s
  my.print "value", %u
  return %u
}
