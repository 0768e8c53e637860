// Right result: x * (1, 2, 3, 4), so (1, 1, 1, 1) gives (1, 2, 3, 4), as with stock heir-opt.
// relin-opt-heir FILE --annotate-module="backend=lattigo scheme=ckks" --mlir-to-ckks=min-slot-count=1024 --scheme-to-lattigo
func.func @weigh(%x: tensor<4xf32> {secret.secret}) -> tensor<4xf32> {
  %w = arith.constant dense_resource<weights> : tensor<4xf32>
  %y = arith.mulf %x, %w : tensor<4xf32>
  return %y : tensor<4xf32>
}
{-#
  dialect_resources: { builtin: { weights: "0x040000000000803F000000400000404000008040" } }
#-}
