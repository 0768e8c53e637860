func.func @f(%s: !secret.secret<f32>, %k: f32) -> !secret.secret<f32> {
  %g = secret.generic(%s: !secret.secret<f32>) {
  ^body(%x: f32):
    "mgmt.init"(%k) : (f32) -> ()
    %p = arith.mulf %x, %x : f32
    secret.yield %p : f32
  } -> !secret.secret<f32>
  return %g : !secret.secret<f32>
}
