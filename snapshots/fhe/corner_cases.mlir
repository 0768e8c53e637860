// RUN: relin-opt %s --max-length 3
// RUN: relin-opt %s --max-length 3 --strategy eager
module {
  func.func @times_itself(%x: !fhe.ct) -> !fhe.ct<2> {
    %0 = fhe.mul %x, %x
    %1 = fhe.mul %0, %0
    return %1
  }

  func.func @returned_twice(%x: !fhe.ct) -> (!fhe.ct<2>, !fhe.ct<2>) {
    %p = fhe.square %x : !fhe.ct<3>
    return %p, %p : !fhe.ct<3>, !fhe.ct<3>
  }

  func.func @returned_argument(%x: !fhe.ct) -> !fhe.ct<2> {
    return %x
  }

  func.func @unused_product(%x: !fhe.ct) -> !fhe.ct<2> {
    %unused = fhe.mul %x, %x
    return %x
  }

  func.func @long_argument(%x: !fhe.ct<3>, %y: !fhe.ct) -> (!fhe.ct<2>, !fhe.ct<3>) {
    %turned = fhe.rotate %x by -1
    %sum = fhe.add %y, %y
    return %turned, %sum
  }

  func.func @free_result(%x: !fhe.ct) -> !fhe.ct {
    %p = fhe.square %x
    return %p : !fhe.ct
  }

  func.func @no_ciphertext(%w: !fhe.pt) -> !fhe.pt {
    %two = fhe.constant 2
    %p = fhe.mul %w, %two
    return %p
  }
}
