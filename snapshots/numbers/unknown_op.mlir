// RUN: relin-opt %s --target seal-ckks --samples rows.csv
func.func @f(%x: !fhe.ct) -> !fhe.ct {
  %y = "other.clip"(%x) : (!fhe.ct) -> !fhe.ct
  return %y
}
