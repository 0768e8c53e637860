// RUN: relin-opt %s --target lattigo-ckks --samples rows.csv --precision 10 --emit listing
// RUN: relin-opt %s --target seal-bgv -q | relin-opt plan - --target seal-bgv
// RUN: relin-opt %s --target seal-ckks --levels -q | relin-opt plan - --target seal-ckks --depth 1
// RUN: relin-opt plan %s --target seal-ckks
// RUN: relin-opt %s --emit listing
// Each sum takes %x at another level, where its scale has to be that of a square.
func.func @f(%x: !fhe.ct {fhe.slots = 4}) -> !fhe.ct<2> {
  %a = fhe.square %x
  %b = fhe.add %a, %x
  %c = fhe.square %b
  %d = fhe.add %c, %x
  return %d
}
