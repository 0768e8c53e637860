// Right: `relin-opt-lattigo FILE --scheme ckks 0.5` gives about 0.62.
// This is how torch-mlir writes a sigmoid.
#id = affine_map<(d0, d1) -> (d0, d1)>
func.func @squash(%x: tensor<1x4xf32> {secret.secret}) -> tensor<1x4xf32> {
  %one = arith.constant 1.0 : f32
  %e = tensor.empty() : tensor<1x4xf32>
  %y = linalg.generic {degree = 5 : i32, domain_lower = -4.0 : f64, domain_upper = 4.0 : f64, indexing_maps = [#id, #id], iterator_types = ["parallel", "parallel"]} ins(%x : tensor<1x4xf32>) outs(%e : tensor<1x4xf32>) {
  ^bb0(%a: f32, %o: f32):
    %n = arith.negf %a : f32
    %p = math.exp %n : f32
    %d = arith.addf %p, %one : f32
    %q = arith.divf %one, %d : f32
    linalg.yield %q : f32
  } -> tensor<1x4xf32>
  return %y : tensor<1x4xf32>
}
