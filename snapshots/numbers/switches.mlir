// RUN: relin-opt %s --target seal-bfv --levels --explain
// RUN: relin-opt %s --target seal-bgv --levels -q | relin-opt --target seal-bgv --levels
// RUN: relin-opt %s --target openfhe-bfv --samples whole.csv
// RUN: relin-opt %s --target seal-bfv --levels --ring-dimension 4096
// RUN: relin-opt %s --target seal-bfv --levels --modulus 257
// RUN: relin-opt %s --target seal-bfv -q | relin-opt check --target seal-bfv --levels
// RUN: relin-opt %s --target seal-bfv --modulus 257
// RUN: relin-opt %s --target seal-bfv --samples rows.csv
// RUN: relin-opt %s --target seal-bgv --max-depth 3
func.func @power(%x: !fhe.ct {fhe.slots = 2}) -> !fhe.ct {
  %five = fhe.constant 5
  %start = fhe.sub %x, %five
  %eighth = affine.for %i = 0 to 3 iter_args(%y = %start) -> (!fhe.ct) {
    %square = fhe.square %y
    affine.yield %square
  }
  %turned = fhe.rotate %x by 1
  %sum = fhe.sub %turned, %eighth
  return %sum
}
