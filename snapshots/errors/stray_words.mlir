// RUN: relin-opt %s --split-input-file
func.func @f(%a: !fhe.ct) { %b = fhe.relin %a by 2 return }
// -----
func.func @f(%a: !fhe.ct) { %b = fhe.rotate %a to 1 return }
// -----
func.func @f(%a: !fhe.ct) { %b = fhe.add %a, %a 0x5 return }
// -----
func.func @f() { %b = fhe.constant by 3 return }
// -----
func.func @f(%a: !fhe.ct) { %b = fhe.rotate %a by 1 {by = 2} return }
// -----
func.func @f(%a: i16) { %b = mgmt.relinearize %a to 3 : i16 return }
// -----
func.func @f(%a: !fhe.ct) -> !fhe.ct { return %a to 3 }
