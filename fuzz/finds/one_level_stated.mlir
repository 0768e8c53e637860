func.func @f(%x: !secret.secret<f32> {mgmt.mgmt = #mgmt.mgmt<level = 1>}, %y: !secret.secret<f32>) -> (!secret.secret<f32> {mgmt.mgmt = #mgmt.mgmt<level = 70>}) {
  %r = secret.generic(%x: !secret.secret<f32>, %y: !secret.secret<f32>) {
  ^body(%a: f32, %b: f32):
    %p = arith.mulf %a, %b : f32
    %s = mgmt.modreduce %p : f32
    secret.yield %s : f32
  } -> !secret.secret<f32>
  return %r : !secret.secret<f32>
}
