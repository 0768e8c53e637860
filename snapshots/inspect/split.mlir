// RUN: relin-opt %s --split-input-file
// RUN: relin-opt %s --split-input-file --emit diff
// RUN: relin-opt %s --split-input-file --strategy eager --quiet | relin-opt check --optimal --split-input-file
func.func @f(%a: !fhe.ct) -> !fhe.ct<2> {
  %p = fhe.square %a
  return %p
}

// -----

// The same name, and another target.
module attributes {fhe.target = "heir"} {
  func.func @f(%a: !fhe.ct) -> !fhe.ct<2> {
    %p = fhe.square %a
    %q = fhe.add %p, %p
    %r = fhe.mul %a, %a
    %s = fhe.add %q, %r
    return %s
  }
}
