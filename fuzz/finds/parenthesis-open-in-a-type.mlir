func.func @f(%a: !fhe.ct) {
  cf.br ^next(%a : !my.type<(3>), ^next
^next:
  my.exit
}
