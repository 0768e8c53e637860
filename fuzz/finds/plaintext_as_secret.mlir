module attributes {backend.lattigo, scheme.ckks} {
  func.func @f(%a: !secret.secret<f32> {mgmt.mgmt = #mgmt.mgmt<level = 1>}, %p: f32) -> !secret.secret<f32> {
    %r = secret.generic(%a: !secret.secret<f32>) {
    ^body(%x: f32):
      %m = mgmt.modreduce %p {mgmt.mgmt = #mgmt.mgmt<level = 0>} : f32
      secret.yield %m : f32
    } -> !secret.secret<f32>
    return %r : !secret.secret<f32>
  }
}
