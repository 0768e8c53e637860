// RUN: relin-opt %s --target seal-ckks | grep -v '^//' | FileCheck %s

// CHECK-LABEL: func.func @norm
// CHECK-NOT:   fhe.relin
// CHECK:       %[[SUM:.*]] = fhe.add
// CHECK-NEXT:  %[[SHORT:.*]] = fhe.relin %[[SUM]] to 2
// CHECK-NEXT:  return %[[SHORT]]
func.func @norm(%x: !fhe.ct, %y: !fhe.ct) -> !fhe.ct<2> {
  %xx = fhe.square %x
  %yy = fhe.square %y
  %sum = fhe.add %xx, %yy
  return %sum
}
