// RUN: relin-opt %s --emit dot
// RUN: relin-opt %s --emit svg
// RUN: relin-opt %s --emit dot --around %r_r --depth 1
// RUN: relin-opt %s --emit dot --around %trem
// RUN: relin-opt gen matmul --size 6 | relin-opt --emit svg
func.func @correlate(%x: !fhe.ct, %y: !fhe.ct, %w: !fhe.pt) -> !fhe.ct<2> {
  %first = fhe.mul %x, %y
  %r = affine.for %i = 0 to 8 iter_args(%sum = %first) -> (!fhe.ct) {
    %term = fhe.square %x
    %weighted = fhe.mul %term, %w
    %next = fhe.add %sum, %weighted
    affine.yield %next
  }
  return %r
}

func.func @"<b>&amp;\"quoted\"\\N"(%x: !fhe.ct) -> !fhe.ct {
  %y = "odd.<script>&"(%x) : (!fhe.ct) -> !fhe.ct
  return %y
}
