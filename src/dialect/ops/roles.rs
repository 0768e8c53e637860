//! The ops that the pass knows, by name.

use crate::dialect::Dialect::{self, Fhe, Heir};

/// What an op is, whichever dialect spells it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Role {
    Module,
    Func,
    Return,
    Call,
    IndirectCall,
    /// `func.constant`.
    FunctionValue,
    /// Tells a tensor's shape, which is never secret.
    Shape,
    For,
    If,
    Yield,
    /// `arith.constant`: a loop bound, perhaps.
    Number,
    Constant,
    Mul,
    Square,
    Add,
    Sub,
    Neg,
    Rotate,
    Rescale,
    Bootstrap,
    Relin,
    Drop,
    Upscale,
    Extract,
    Insert,
    /// `secret.generic`.
    Generic,
    Conceal,
    Reveal,
    /// `mgmt.init`, which marks a plaintext.
    Init,
    #[default]
    Unknown,
}

/// Name, role, the dialect in which it has that role (`None` for both), and how it is written.
pub const OP_NAMES: &[(&str, Role, Option<Dialect>, &str)] = &[
    ("fhe.add", Role::Add, Some(Fhe), "%r = fhe.add %a, %b"),
    ("fhe.mul", Role::Mul, Some(Fhe), "%r = fhe.mul %a, %b"),
    ("fhe.sub", Role::Sub, Some(Fhe), "%r = fhe.sub %a, %b"),
    ("fhe.neg", Role::Neg, Some(Fhe), "%r = fhe.neg %a"),
    ("fhe.square", Role::Square, Some(Fhe), "%r = fhe.square %a"),
    ("fhe.constant", Role::Constant, Some(Fhe), "%r = fhe.constant 1"),
    ("fhe.rotate", Role::Rotate, Some(Fhe), "%r = fhe.rotate %a by 1"),
    ("fhe.rescale", Role::Rescale, Some(Fhe), "%r = fhe.rescale %a"),
    ("fhe.drop", Role::Drop, Some(Fhe), "%r = fhe.drop %a by 1"),
    ("fhe.upscale", Role::Upscale, Some(Fhe), "%r = fhe.upscale %a"),
    ("fhe.bootstrap", Role::Bootstrap, Some(Fhe), "%r = fhe.bootstrap %a"),
    ("fhe.relin", Role::Relin, Some(Fhe), "%r = fhe.relin %a to 2"),
    ("arith.addf", Role::Add, Some(Heir), "%r = arith.addf %a, %b : TYPE"),
    ("arith.addi", Role::Add, Some(Heir), "%r = arith.addi %a, %b : TYPE"),
    ("arith.mulf", Role::Mul, Some(Heir), "%r = arith.mulf %a, %b : TYPE"),
    ("arith.muli", Role::Mul, Some(Heir), "%r = arith.muli %a, %b : TYPE"),
    ("arith.subf", Role::Sub, Some(Heir), "%r = arith.subf %a, %b : TYPE"),
    ("arith.subi", Role::Sub, Some(Heir), "%r = arith.subi %a, %b : TYPE"),
    ("arith.negf", Role::Neg, Some(Heir), "%r = arith.negf %a : TYPE"),
    ("mgmt.relinearize", Role::Relin, Some(Heir), "%r = mgmt.relinearize %a : TYPE"),
    ("mgmt.modreduce", Role::Rescale, Some(Heir), "%r = mgmt.modreduce %a : TYPE"),
    ("mgmt.bootstrap", Role::Bootstrap, Some(Heir), "%r = mgmt.bootstrap %a : TYPE"),
    ("mgmt.level_reduce", Role::Drop, Some(Heir), "%r = mgmt.level_reduce %a : TYPE"),
    ("mgmt.init", Role::Init, Some(Heir), "%r = mgmt.init %a : TYPE"),
    ("tensor_ext.rotate", Role::Rotate, Some(Heir), "%r = tensor_ext.rotate %a, %by : TYPE, index"),
    (
        "tensor.extract_slice",
        Role::Extract,
        Some(Heir),
        "%r = tensor.extract_slice %a[…] […] […] : TYPE to TYPE",
    ),
    (
        "tensor.insert_slice",
        Role::Insert,
        Some(Heir),
        "%r = tensor.insert_slice %a into %b[…] […] […] : TYPE into TYPE",
    ),
    (
        "secret.generic",
        Role::Generic,
        Some(Heir),
        "%r = secret.generic(%a: TYPE) { ^body(%x: TYPE): … } -> TYPE",
    ),
    ("secret.yield", Role::Yield, Some(Heir), "secret.yield %a : TYPE"),
    ("secret.conceal", Role::Conceal, Some(Heir), "%r = secret.conceal %a : TYPE -> TYPE"),
    ("secret.reveal", Role::Reveal, Some(Heir), "%r = secret.reveal %a : TYPE -> TYPE"),
    ("builtin.module", Role::Module, None, "module { … }"),
    ("func.func", Role::Func, None, "func.func @name(%a: TYPE) -> TYPE { … }"),
    ("func.return", Role::Return, None, "return %a"),
    ("func.call", Role::Call, None, "%r = func.call @name(%a) : (TYPE) -> TYPE"),
    (
        "func.call_indirect",
        Role::IndirectCall,
        None,
        "%r = func.call_indirect %f(%a) : (TYPE) -> TYPE",
    ),
    ("func.constant", Role::FunctionValue, None, "%f = func.constant @name : (TYPE) -> TYPE"),
    ("tensor.dim", Role::Shape, None, "%n = tensor.dim %a, %i : TYPE"),
    ("tensor.rank", Role::Shape, None, "%n = tensor.rank %a : TYPE"),
    ("memref.dim", Role::Shape, None, "%n = memref.dim %a, %i : TYPE"),
    ("memref.rank", Role::Shape, None, "%n = memref.rank %a : TYPE"),
    (
        "affine.for",
        Role::For,
        None,
        "%r = affine.for %i = 0 to 8 iter_args(%x = %a) -> (TYPE) { … }",
    ),
    (
        "scf.for",
        Role::For,
        None,
        "%r = scf.for %i = %from to %to step %by iter_args(%x = %a) -> (TYPE) { … }",
    ),
    ("scf.if", Role::If, None, "%r = scf.if %condition -> (TYPE) { … } else { … }"),
    ("affine.if", Role::If, None, "%r = affine.if #set(%i) -> (TYPE) { … } else { … }"),
    ("affine.yield", Role::Yield, None, "affine.yield %a"),
    ("scf.yield", Role::Yield, None, "scf.yield %a"),
    ("arith.constant", Role::Number, None, "%r = arith.constant 1 : TYPE"),
];

impl Role {
    pub fn of(name: &str) -> Role {
        OP_NAMES.iter().find(|op| op.0 == name).map_or(Role::Unknown, |op| op.1)
    }

    pub fn in_dialect(name: &str, dialect: Dialect) -> Role {
        let known = OP_NAMES.iter().find(|op| op.0 == name && op.2.is_none_or(|d| d == dialect));
        known.map_or(Role::Unknown, |op| op.1)
    }
}

/// The full name of an op that may be written without its dialect.
pub fn canonical_name(name: &str) -> &str {
    match name {
        "return" => "func.return",
        "call" => "func.call",
        "call_indirect" => "func.call_indirect",
        "constant" => "func.constant",
        "module" => "builtin.module",
        _ => name,
    }
}

/// A hint that shows how the op is written.
pub fn usage(name: &str) -> Option<String> {
    let op = OP_NAMES.iter().find(|op| op.0 == canonical_name(name))?;
    Some(format!("write it as `{}`", op.3))
}
