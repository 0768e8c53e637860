"my.nested"() ({
  func.func @f(%x: !fhe.ct) -> !fhe.ct {
    %p = fhe.square %x
    %s = fhe.rescale %p
    %q = fhe.mul %s, %x
    return %q
  }
}) : () -> ()
