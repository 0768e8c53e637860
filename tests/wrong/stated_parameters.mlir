// Right result: it compiles, as it does with stock heir-opt and with --levels, and gives x^4 (0.5 gives 0.0625), under the stated parameters.
// relin-opt-heir FILE --annotate-module="backend=lattigo scheme=ckks" --mlir-to-ckks=min-slot-count=1024 --scheme-to-lattigo
module attributes {backend.lattigo, scheme.ckks, ckks.schemeParam = #ckks.scheme_param<logN = 14, Q = [36028797017456641, 35184371138561, 35184372121601], P = [1152921504607338497, 1152921504608747521], logDefaultScale = 45>} {
  func.func @fourth(%x: tensor<1024xf32> {secret.secret}) -> tensor<1024xf32> {
    %s = arith.mulf %x, %x : tensor<1024xf32>
    %f = arith.mulf %s, %s : tensor<1024xf32>
    return %f : tensor<1024xf32>
  }
}
