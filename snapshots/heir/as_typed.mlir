// RUN: relin-opt %s
!vector = tensor<8xf32>
!hidden = !secret.secret<!vector>

// No module, no mgmt attributes, ops over several lines, and names used again in another region.
func.func @f(%a: !hidden, %clear: !vector) -> (!hidden, !hidden) {
  %r:2 = secret.generic(%a: !hidden,
                        %clear: !vector) {
  ^body(%x: !vector, %w: !vector):
    %0 = arith.mulf %x,
                    %x  // a product
         fastmath<fast> : !vector
    %1 = arith.mulf %x, %w : !vector  // no product: %w is cleartext
    %2 = arith.mulf %1, %x : !vector
    %3 = arith.subf %0, %2 : !vector
    %4 = arith.negf %3 : !vector
    secret.yield %4, %1 : !vector, !vector
  } -> (!hidden, !hidden)
  %s = secret.generic(%r#1: !hidden) {
  ^body(%x: !vector):
    %0 = arith.mulf %x, %x : !vector
    secret.yield %0 : !vector
  } -> !hidden
  return %r#0, %s : !hidden, !hidden
}
