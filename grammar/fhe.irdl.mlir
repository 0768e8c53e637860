// The fhe dialect, for MLIR: mlir-opt --irdl-file=grammar/fhe.irdl.mlir
//
// It checks operand counts, types and attributes. It leaves lengths open, because a program has to be
// valid before its relins are placed; `relin-opt check` checks those.
//
// A constraint that is used twice means the same type twice, so each operand has its own.
irdl.dialect @fhe {
  irdl.type @ct {
    %length = irdl.base "#builtin.integer"
    irdl.parameters(length: %length)
  }
  irdl.type @pt

  irdl.operation @constant {
    %integer = irdl.base "#builtin.integer"
    %real = irdl.base "#builtin.float"
    %slots = irdl.base "#builtin.array"
    %dense = irdl.base "#builtin.dense_int_or_fp_elements"
    %resource = irdl.base "#builtin.dense_resource_elements"
    %value = irdl.any_of(%integer, %real, %slots, %dense, %resource)
    %plaintext = irdl.base @fhe::@pt
    irdl.results(result: %plaintext)
    irdl.attributes {"value" = %value}
  }

  irdl.operation @add {
    %plaintext = irdl.base @fhe::@pt
    %lhs_ciphertext = irdl.base @fhe::@ct
    %lhs = irdl.any_of(%lhs_ciphertext, %plaintext)
    %rhs_ciphertext = irdl.base @fhe::@ct
    %rhs = irdl.any_of(%rhs_ciphertext, %plaintext)
    %result_ciphertext = irdl.base @fhe::@ct
    %result = irdl.any_of(%result_ciphertext, %plaintext)
    irdl.operands(lhs: %lhs, rhs: %rhs)
    irdl.results(result: %result)
  }

  irdl.operation @sub {
    %plaintext = irdl.base @fhe::@pt
    %lhs_ciphertext = irdl.base @fhe::@ct
    %lhs = irdl.any_of(%lhs_ciphertext, %plaintext)
    %rhs_ciphertext = irdl.base @fhe::@ct
    %rhs = irdl.any_of(%rhs_ciphertext, %plaintext)
    %result_ciphertext = irdl.base @fhe::@ct
    %result = irdl.any_of(%result_ciphertext, %plaintext)
    irdl.operands(lhs: %lhs, rhs: %rhs)
    irdl.results(result: %result)
  }

  irdl.operation @mul {
    %plaintext = irdl.base @fhe::@pt
    %lhs_ciphertext = irdl.base @fhe::@ct
    %lhs = irdl.any_of(%lhs_ciphertext, %plaintext)
    %rhs_ciphertext = irdl.base @fhe::@ct
    %rhs = irdl.any_of(%rhs_ciphertext, %plaintext)
    %result_ciphertext = irdl.base @fhe::@ct
    %result = irdl.any_of(%result_ciphertext, %plaintext)
    irdl.operands(lhs: %lhs, rhs: %rhs)
    irdl.results(result: %result)
  }

  irdl.operation @neg {
    %plaintext = irdl.base @fhe::@pt
    %input_ciphertext = irdl.base @fhe::@ct
    %input = irdl.any_of(%input_ciphertext, %plaintext)
    %result_ciphertext = irdl.base @fhe::@ct
    %result = irdl.any_of(%result_ciphertext, %plaintext)
    irdl.operands(input: %input)
    irdl.results(result: %result)
  }

  irdl.operation @square {
    %plaintext = irdl.base @fhe::@pt
    %input_ciphertext = irdl.base @fhe::@ct
    %input = irdl.any_of(%input_ciphertext, %plaintext)
    %result_ciphertext = irdl.base @fhe::@ct
    %result = irdl.any_of(%result_ciphertext, %plaintext)
    irdl.operands(input: %input)
    irdl.results(result: %result)
  }

  irdl.operation @rotate {
    %plaintext = irdl.base @fhe::@pt
    %input_ciphertext = irdl.base @fhe::@ct
    %input = irdl.any_of(%input_ciphertext, %plaintext)
    %result_ciphertext = irdl.base @fhe::@ct
    %result = irdl.any_of(%result_ciphertext, %plaintext)
    %by = irdl.base "#builtin.integer"
    irdl.operands(input: %input)
    irdl.results(result: %result)
    irdl.attributes {"by" = %by}
  }

  irdl.operation @rescale {
    %input = irdl.base @fhe::@ct
    %result = irdl.base @fhe::@ct
    irdl.operands(input: %input)
    irdl.results(result: %result)
  }

  irdl.operation @drop {
    %input = irdl.base @fhe::@ct
    %result = irdl.base @fhe::@ct
    %by = irdl.base "#builtin.integer"
    irdl.operands(input: %input)
    irdl.results(result: %result)
    irdl.attributes {"by" = %by}
  }

  irdl.operation @upscale {
    %input = irdl.base @fhe::@ct
    %result = irdl.base @fhe::@ct
    irdl.operands(input: %input)
    irdl.results(result: %result)
  }

  irdl.operation @bootstrap {
    %input = irdl.base @fhe::@ct
    %result = irdl.base @fhe::@ct
    irdl.operands(input: %input)
    irdl.results(result: %result)
  }

  irdl.operation @relin {
    %input = irdl.base @fhe::@ct
    %result = irdl.base @fhe::@ct
    %to = irdl.base "#builtin.integer"
    irdl.operands(input: %input)
    irdl.results(result: %result)
    irdl.attributes {"to" = %to}
  }
}
