//! What the pass cannot see into. No claim of "optimal" or "legal" covers it.

use crate::dialect::{Program, Role, Type};
use crate::ir::{Ir, OpId, Slot, Symbol};

/// HEIR's dialects below the pass, where lengths live in types.
const LOWERED: [&str; 14] = [
    "bgv",
    "cggi",
    "cheddar",
    "ckks",
    "jaxite",
    "jaxiteword",
    "lattigo",
    "lwe",
    "openfhe",
    "orion",
    "poulpy",
    "scifrbool",
    "tfhe_rust",
    "tfhe_rust_bool",
];

/// The dialects of MLIR and HEIR that have no ciphertext type of their own.
const CLEARTEXT: [&str; 37] = [
    "affine",
    "arith",
    "async",
    "bufferization",
    "builtin",
    "cf",
    "comb",
    "complex",
    "debug",
    "emitc",
    "func",
    "gpu",
    "index",
    "irdl",
    "kernel",
    "linalg",
    "llvm",
    "math",
    "math_ext",
    "memref",
    "mgmt",
    "ml_program",
    "mod_arith",
    "polynomial",
    "preprocessing",
    "quant",
    "random",
    "rns",
    "rotom",
    "scf",
    "secret",
    "shape",
    "tensor",
    "tensor_ext",
    "tosa",
    "ub",
    "vector",
];

/// Ops, and whole dialects, that only move ciphertexts about or manage them.
const MOVES: [&str; 22] = [
    "affine.load",
    "affine.store",
    "arith.ext",
    "arith.trunc",
    "bufferization.",
    "builtin.unrealized_",
    "cf.",
    "debug.",
    "linalg.yield",
    "memref.alloc",
    "memref.cast",
    "memref.copy",
    "memref.dealloc",
    "memref.load",
    "memref.store",
    "memref.subview",
    "mgmt.",
    "scf.condition",
    "scf.execute_region",
    "scf.while",
    "secret.",
    "tensor.",
];

/// Why a whole file is not one for this pass.
#[derive(Clone, Debug)]
pub enum Stage {
    Empty,
    /// A function of HEIR's input, whose secrets are only marked.
    Early(OpId),
    /// An op or a function in a dialect that HEIR lowers to.
    Late(OpId, String),
    /// The same in a dialect that we do not know, in a file with no ciphertext that we do know.
    Foreign(OpId, String),
}

impl Program {
    pub fn wrong_stage(&self) -> Option<Stage> {
        let ir = &self.ir;
        if ir.ops.is_empty() {
            return Some(Stage::Empty);
        }
        if let Some(&function) =
            ir.signatures.keys().find(|&&function| self.marks_secrets(function))
        {
            return Some(Stage::Early(function));
        }
        if let Some((op, dialect)) = self.first_in(|dialect| LOWERED.contains(&dialect)) {
            return Some(Stage::Late(op, dialect));
        }
        if self.is_ciphertext.iter().any(|&is_ciphertext| is_ciphertext) {
            return None;
        }
        let (op, dialect) = self.first_in(|dialect| !CLEARTEXT.contains(&dialect))?;
        Some(Stage::Foreign(op, dialect))
    }

    /// The ops on ciphertexts that may have products inside.
    pub fn opaque_ops(&self) -> impl Iterator<Item = OpId> + '_ {
        let ir = &self.ir;
        let moves = ir.map_symbols(|name| MOVES.iter().any(|start| name.starts_with(start)));
        let is_opaque = move |op: OpId| match self.role(op) {
            Role::Call => self.calls.callee(op).is_none_or(|callee| ir.body(callee).is_none()),
            Role::IndirectCall => true,
            Role::Unknown => !moves[ir.ops[op].name],
            _ => false,
        };
        ir.walk(Ir::ROOT).filter(move |&op| is_opaque(op) && self.touches_ciphertext(op))
    }

    fn marks_secrets(&self, function: OpId) -> bool {
        let ir = &self.ir;
        let is_bare = |index: u32| {
            let ty = ir.signatures[&function].inputs.get(index as usize);
            ty.is_some_and(|&ty| self.ty(ty) != Type::Secret)
        };
        let mut attrs = ir.ops[function].attrs.iter().map(|attr| ir.attrs[attr]);
        attrs.any(|attr| {
            ir.text(attr.key) == "secret.secret"
                && matches!(attr.slot, Slot::Operand(index) if is_bare(index))
        })
    }

    /// The first op, or else the first function by its types, that is in a `wanted` dialect.
    fn first_in(&self, wanted: impl Fn(&str) -> bool) -> Option<(OpId, String)> {
        let ir = &self.ir;
        let of_name = ir.map_symbols(|name| dialect_of(name).is_some_and(&wanted));
        let by_name =
            ir.ops.indices().find(|&op| of_name[ir.ops[op].name] && self.role(op) == Role::Unknown);
        if let Some(op) = by_name {
            return Some((op, dialect_of(ir.name(op))?.into()));
        }
        let of_type = |&ty: &Symbol| {
            let named = ir.text(ty).split('!').skip(1).filter(|name| !is_fhe_type(name));
            named.filter_map(dialect_of).find(|dialect| wanted(dialect))
        };
        ir.signatures.iter().find_map(|(&function, signature)| {
            let dialect = signature.inputs.iter().chain(&signature.results).find_map(of_type)?;
            Some((function, dialect.into()))
        })
    }
}

fn is_fhe_type(name: &str) -> bool {
    name.starts_with("fhe.ct") || name.starts_with("fhe.pt")
}

fn dialect_of(name: &str) -> Option<&str> {
    let end = name.find(|c: char| !c.is_ascii_alphanumeric() && c != '_')?;
    name[end..].starts_with('.').then(|| &name[..end])
}

/// Takes away each region that a `linalg` op's custom form would not show, so that both forms mean the same.
pub fn seal_implicit_regions(ir: &mut Ir) {
    let is_linalg = ir.map_symbols(|name| name.starts_with("linalg.") && name != "linalg.generic");
    for op in ir.ops.indices() {
        if is_linalg[ir.ops[op].name] && has_implicit_region(ir, op) {
            ir.ops[op].blocks.clear();
        }
    }
}

fn has_implicit_region(ir: &Ir, op: OpId) -> bool {
    let Some(body) = ir.body(op) else { return false };
    let is_plain = |inner: OpId| {
        let stays_inside = ir.operands(inner).all(|value| ir.values[value].block == body);
        let is_ours =
            ["fhe.", "mgmt.", "func."].iter().any(|start| ir.name(inner).starts_with(start));
        stays_inside && !is_ours && ir.ops[inner].blocks.is_empty()
    };
    let ops = &ir.blocks[body].ops;
    // These two are short only for one op and its yield.
    let can_be_spelt_out = matches!(ir.name(op), "linalg.map" | "linalg.reduce");
    (!can_be_spelt_out || ops.len() == 2) && ops.iter().copied().all(is_plain)
}
