// snapshots/regroup/kernels.mlir, as `heir-opt --mlir-print-op-generic` prints it.
"builtin.module"() ({
  "func.func"() <{arg_attrs = [{mgmt.mgmt = #mgmt.mgmt<level = 8>}, {}], function_type = (!secret.secret<tensor<1x4xf32>>, tensor<2x4xf32>) -> !secret.secret<tensor<1x4xf32>>, res_attrs = [{mgmt.mgmt = #mgmt.mgmt<level = 0>}], sym_name = "f"}> ({
  ^bb0(%arg0: !secret.secret<tensor<1x4xf32>>, %arg1: tensor<2x4xf32>):
    %0 = "arith.constant"() <{value = 2 : index}> : () -> index
    %1 = "arith.constant"() <{value = dense<[[1.000000e+00, 2.000000e+00, 1.000000e+00, 2.000000e+00]]> : tensor<1x4xf32>}> : () -> tensor<1x4xf32>
    %2 = "arith.constant"() <{value = dense<6.250000e-02> : tensor<1x4xf32>}> : () -> tensor<1x4xf32>
    %3 = "arith.constant"() <{value = dense<[[1.000000e+00, 5.000000e-01, 0.000000e+00, 1.000000e+00]]> : tensor<1x4xf32>}> : () -> tensor<1x4xf32>
    %4 = "arith.constant"() <{value = dense<[[1.000000e+00, 2.000000e+00, 5.000000e-01, 1.000000e+00], [9.000000e+00, 9.000000e+00, 9.000000e+00, 9.000000e+00], [5.000000e-01, 2.500000e-01, 1.000000e+00, -1.000000e+00]]> : tensor<3x4xf32>}> : () -> tensor<3x4xf32>
    %5 = "mgmt.init"(%1) {mgmt.mgmt = #mgmt.mgmt<level = 7>} : (tensor<1x4xf32>) -> tensor<1x4xf32>
    %6 = "mgmt.init"(%2) {mgmt.mgmt = #mgmt.mgmt<level = 7>} : (tensor<1x4xf32>) -> tensor<1x4xf32>
    %7 = "mgmt.init"(%3) {mgmt.mgmt = #mgmt.mgmt<level = 4>} : (tensor<1x4xf32>) -> tensor<1x4xf32>
    %8 = "mgmt.init"(%2) {mgmt.mgmt = #mgmt.mgmt<level = 1>} : (tensor<1x4xf32>) -> tensor<1x4xf32>
    %9 = "secret.generic"(%arg0) ({
    ^bb0(%arg2: tensor<1x4xf32>):
      %10 = "kernel.linear_transform"(%arg2, %arg1) <{diagonal_indices = array<i64: 0, 1>}> {mgmt.mgmt = #mgmt.mgmt<level = 7>} : (tensor<1x4xf32>, tensor<2x4xf32>) -> tensor<1x4xf32>
      %11 = "tensor_ext.rotate"(%10, %0) {mgmt.mgmt = #mgmt.mgmt<level = 7>} : (tensor<1x4xf32>, index) -> tensor<1x4xf32>
      %12 = "arith.addf"(%10, %5) <{fastmath = #arith.fastmath<none>}> {mgmt.mgmt = #mgmt.mgmt<level = 7>} : (tensor<1x4xf32>, tensor<1x4xf32>) -> tensor<1x4xf32>
      %13 = "arith.addf"(%12, %11) <{fastmath = #arith.fastmath<none>}> {mgmt.mgmt = #mgmt.mgmt<level = 7>} : (tensor<1x4xf32>, tensor<1x4xf32>) -> tensor<1x4xf32>
      %14 = "arith.mulf"(%13, %6) <{fastmath = #arith.fastmath<none>}> {mgmt.mgmt = #mgmt.mgmt<level = 7>} : (tensor<1x4xf32>, tensor<1x4xf32>) -> tensor<1x4xf32>
      %15 = "mgmt.modreduce"(%14) {mgmt.mgmt = #mgmt.mgmt<level = 6>} : (tensor<1x4xf32>) -> tensor<1x4xf32>
      %16 = "kernel.eval_chebyshev"(%15) <{coefficients = [5.000000e-01, 2.500000e-01, 0.000000e+00, -1.250000e-01]}> {mgmt.mgmt = #mgmt.mgmt<level = 4>} : (tensor<1x4xf32>) -> tensor<1x4xf32>
      %17 = "arith.mulf"(%16, %7) <{fastmath = #arith.fastmath<none>}> {mgmt.mgmt = #mgmt.mgmt<level = 4>} : (tensor<1x4xf32>, tensor<1x4xf32>) -> tensor<1x4xf32>
      %18 = "mgmt.modreduce"(%17) {mgmt.mgmt = #mgmt.mgmt<level = 3>} : (tensor<1x4xf32>) -> tensor<1x4xf32>
      %19 = "kernel.linear_transform"(%18, %4) <{diagonal_indices = array<i64: 1, 3>, source_row_indices = array<i64: 2, 0>}> {mgmt.mgmt = #mgmt.mgmt<level = 2>} : (tensor<1x4xf32>, tensor<3x4xf32>) -> tensor<1x4xf32>
      %20 = "kernel.eval_chebyshev"(%19) <{coefficients = [0.000000e+00, 2.000000e+00]}> {mgmt.mgmt = #mgmt.mgmt<level = 1>} : (tensor<1x4xf32>) -> tensor<1x4xf32>
      %21 = "arith.mulf"(%20, %8) <{fastmath = #arith.fastmath<none>}> {mgmt.mgmt = #mgmt.mgmt<level = 1>} : (tensor<1x4xf32>, tensor<1x4xf32>) -> tensor<1x4xf32>
      %22 = "mgmt.modreduce"(%21) {mgmt.mgmt = #mgmt.mgmt<level = 0>} : (tensor<1x4xf32>) -> tensor<1x4xf32>
      "secret.yield"(%22) : (tensor<1x4xf32>) -> ()
    }) {__argattrs = [{mgmt.mgmt = #mgmt.mgmt<level = 8>}], __resattrs = [{mgmt.mgmt = #mgmt.mgmt<level = 0>}]} : (!secret.secret<tensor<1x4xf32>>) -> !secret.secret<tensor<1x4xf32>>
    "func.return"(%9) : (!secret.secret<tensor<1x4xf32>>) -> ()
  }) : () -> ()
}) {backend.lattigo, scheme.ckks} : () -> ()
