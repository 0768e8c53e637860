// RUN: relin-opt %s
// Ciphertexts reach these products through a loop's yield, a call, memory, and a linalg body.
func.func private @square(%v: f32) -> f32 {
  %p = arith.mulf %v, %v : f32
  return %p : f32
}
func.func @f(%a: !secret.secret<f32>, %t: !secret.secret<tensor<4xf32>>, %w: tensor<4xf32>) -> !secret.secret<f32> {
  %one = arith.constant 1.0 : f32
  %r = secret.generic(%a: !secret.secret<f32>, %t: !secret.secret<tensor<4xf32>>) {
  ^body(%x: f32, %xs: tensor<4xf32>):
    %power = affine.for %i = 0 to 4 iter_args(%so_far = %one) -> f32 {
      %next = arith.mulf %so_far, %x : f32
      affine.yield %next : f32
    }
    %called = func.call @square(%power) : (f32) -> f32
    %cell = memref.alloca() : memref<f32>
    memref.store %called, %cell[] : memref<f32>
    %loaded = memref.load %cell[] : memref<f32>
    %again = arith.mulf %loaded, %loaded : f32
    %each = linalg.generic {indexing_maps = [affine_map<(d) -> (d)>, affine_map<(d) -> (d)>, affine_map<(d) -> (d)>], iterator_types = ["parallel"]}
        ins(%xs, %w : tensor<4xf32>, tensor<4xf32>) outs(%w : tensor<4xf32>) {
    ^bb0(%in: f32, %weight: f32, %out: f32):
      %scaled = arith.mulf %in, %weight : f32
      %product = arith.mulf %scaled, %in : f32
      linalg.yield %product : f32
    } -> tensor<4xf32>
    %clear = arith.mulf %one, %one : f32
    secret.yield %again : f32
  } -> !secret.secret<f32>
  return %r : !secret.secret<f32>
}
