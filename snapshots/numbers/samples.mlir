// RUN: relin-opt %s --target seal-ckks --levels --samples rows.csv --explain
// RUN: relin-opt %s --target seal-ckks --samples rows.csv --precision 12
// RUN: relin-opt %s --target seal-ckks --samples rows.csv --precision 50
// RUN: relin-opt %s --target lattigo-ckks --max-depth 1 --samples rows.csv
// RUN: relin-opt %s --target lattigo-ckks --max-depth 2 --samples rows.csv
// RUN: relin-opt %s --target seal-ckks --levels -q | relin-opt check --target seal-ckks --levels --samples rows.csv
// RUN: relin-opt %s --target seal-ckks --levels --samples rows.csv --scale-bits 25 -o /dev/null
// RUN: relin-opt %s --target seal-ckks --precision 12
// RUN: relin-opt %s --target seal-ckks --samples rows.csv --samples rows.csv
func.func @growth(%x: !fhe.ct {fhe.slots = 2}) -> !fhe.ct {
  %rate = fhe.rotate %x by 1
  %a = fhe.mul %x, %rate
  %b = fhe.mul %a, %rate
  %c = fhe.mul %b, %x
  return %c
}
