// RUN: relin-opt targets
// RUN: relin-opt %s
// RUN: relin-opt %s --target seal-bfv
// RUN: relin-opt %s --target lattigo-bgv
// RUN: relin-opt %s --target seal-bvf
// RUN: relin-opt %s --target seal-ckks --max-length 4
// RUN: relin-opt %s --target misspelt.toml
// RUN: relin-opt %s --target newer.toml
module attributes {fhe.target = "openfhe-bfv"} {
  func.func @f(%x: !fhe.ct, %y: !fhe.ct) -> (!fhe.ct, !fhe.ct, !fhe.ct) {
    %one = fhe.constant 1
    %xy = fhe.mul %x, %y
    %plus_one = fhe.add %xy, %one
    %plus_x = fhe.add %xy, %x
    %from_x = fhe.sub %x, %xy
    return %plus_one, %plus_x, %from_x
  }
}
