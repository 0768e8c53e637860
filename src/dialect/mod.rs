//! What the IR means: which values are ciphertexts, what each op does to their lengths, at which level
//! it works and how often it runs. Lowering and the verifier both read a [`Program`], and nothing else
//! about dialects.

mod analysis;
mod edited;
mod ops;

use foldhash::HashMap;
use index_vec::IndexVec;

pub use analysis::bootstrap_paths::BootstrapPath;
pub use analysis::boundary::Boundary;
pub use analysis::calls::{Calls, Returns};
pub use analysis::ckks_states::{Scales, State};
pub use analysis::coverage::Stage;
pub use analysis::first_shortage::{Shortage, first_shortage};
pub use analysis::price_levels::Level;
pub use analysis::run_counts::{Trips, UNKNOWN_TRIPS, UNROLLED_KEY};
use analysis::{coverage, price_levels, run_counts, secrecy, typing};
pub use ops::annotations::Annotation;
pub use ops::arithmetic::MODULUS_KEY;
use ops::constants::{self, Pooled};
pub use ops::constants::{LARGEST_WHOLE, Number, Numbers};
pub use ops::copies::Copies;
pub use ops::integers::{IntegerOp, IntegerRule};
pub use ops::kernel::{self, Kernel, KernelKind, Transform};
pub use ops::length_effect::{Carried, Effect, Work};
pub use ops::level_effect::Scaling;
pub use ops::recipe::Recipe;
pub use ops::roles::{OP_NAMES, Role, canonical_name, usage};
use ops::shape;
pub use ops::shaped::Shaped;
pub use ops::text::{self, Mgmt, Type, holds_ciphertext};

use crate::base::parallel;
use crate::ir::{BlockId, Fault, Ir, OpId, Site, Symbol, UseId, ValueId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Fhe,
    Heir,
}

/// The IR with its meaning. Building one checks the IR, so its readers may rely on operand counts.
#[derive(Clone, Debug)]
pub struct Program {
    pub ir: Ir,
    pub dialect: Dialect,
    pub calls: Calls,
    pub boundary: Boundary,
    pub is_ciphertext: IndexVec<ValueId, bool>,
    pub level: IndexVec<ValueId, Level>,
    /// The `mgmt.mgmt` attribute that fits each value best.
    pub annotation: IndexVec<ValueId, Option<Symbol>>,
    /// How often each block runs.
    pub runs: IndexVec<BlockId, u64>,
    /// Whether that rests on a guess.
    pub guessed: IndexVec<BlockId, bool>,
    meanings: IndexVec<Symbol, Meaning>,
    kernels: HashMap<OpId, Kernel>,
}

/// A symbol read as each thing that it could be.
#[derive(Clone, Debug)]
struct Meaning {
    role: Role,
    ty: Type,
    ciphertexts: u64,
    mgmt: Option<Mgmt>,
    constant: Option<Pooled>,
}

impl Program {
    pub fn new(mut ir: Ir) -> Result<Self, Fault> {
        coverage::seal_implicit_regions(&mut ir);
        let dialect = detect(&ir)?;
        let meanings = ir.map_symbols(|text| Meaning::of(text, dialect));
        let mut program = Program {
            ir,
            dialect,
            meanings,
            kernels: HashMap::default(),
            calls: Calls::default(),
            boundary: Boundary::default(),
            is_ciphertext: IndexVec::new(),
            level: IndexVec::new(),
            annotation: IndexVec::new(),
            runs: IndexVec::new(),
            guessed: IndexVec::new(),
        };
        program.calls = Calls::new(&program)?;
        let users = || (dialect == Dialect::Heir).then(|| program.ir.users());
        let (shapes, users) =
            parallel::both(program.ir.ops.len(), || shape::check(&program), users);
        shapes?;
        program.is_ciphertext = match users {
            None => typing::check(&program)?,
            Some(users) => secrecy::infer(&program, &users)?,
        };
        (program.level, program.annotation) = price_levels::infer(&program);
        let unknown = program
            .ir
            .ops
            .indices()
            .filter(|&op| dialect == Dialect::Heir && program.role(op) == Role::Unknown);
        program.kernels = unknown.filter_map(|op| Some((op, program.read_kernel(op)?))).collect();
        (program.runs, program.guessed) = run_counts::count(&program)?;
        Ok(program)
    }

    pub fn role(&self, op: OpId) -> Role {
        let op = &self.ir.ops[op];
        match self.meanings[op.name].role {
            // MLIR lets a result go unnamed. Such an op gives nothing that can be read.
            Role::Number | Role::Init if op.results.len() != 1 => Role::Unknown,
            role => role,
        }
    }

    /// The op that gives the value, if it has this role.
    pub fn made_by(&self, value: ValueId, role: Role) -> Option<OpId> {
        self.ir.values[value].op.filter(|&op| self.role(op) == role)
    }

    pub fn ty(&self, ty: Symbol) -> Type {
        self.meanings[ty].ty
    }

    pub fn type_of(&self, value: ValueId) -> Option<Type> {
        self.ir.values[value].ty.map(|ty| self.ty(ty))
    }

    pub fn mgmt(&self, attribute: Symbol) -> Option<&Mgmt> {
        self.meanings[attribute].mgmt.as_ref()
    }

    pub fn takes_ciphertext(&self, operand: UseId) -> bool {
        self.is_ciphertext[self.ir.uses[operand].value]
    }

    /// How many ciphertexts the value is. Only HEIR has tensors of them.
    fn width(&self, value: ValueId) -> u64 {
        let ty = self.ir.values[value].ty.filter(|_| self.dialect == Dialect::Heir);
        ty.map_or(1, |ty| self.meanings[ty].ciphertexts)
    }

    /// How many ciphertexts an op that gives `value` works on, over the whole run.
    pub fn repeats(&self, value: ValueId) -> Option<u64> {
        self.runs[self.ir.values[value].block].checked_mul(self.width(value))
    }

    /// The level that sets an op's price: its result's, or its operand's if it drops one.
    pub fn work_level(&self, op: OpId) -> Level {
        let operand = self
            .ir
            .operands(op)
            .next()
            .filter(|_| matches!(self.role(op), Role::Rescale | Role::Drop));
        self.level[operand.unwrap_or_else(|| self.ir.ops[op].results.at(0))]
    }

    /// The text of an attribute of the outermost module.
    pub fn module_attr(&self, key: &str) -> Option<(OpId, &str)> {
        let mut outermost =
            self.ir.blocks[Ir::ROOT].ops.iter().filter(|&&op| self.role(op) == Role::Module);
        outermost.find_map(|&module| Some((module, self.ir.attr(module, key)?)))
    }

    /// A value that the function returns as its result `index`. All such have one length.
    pub fn returned(&self, function: OpId, index: usize) -> Option<ValueId> {
        Some(self.ir.uses[self.return_of(function, index)?].value)
    }

    /// The operand of the `return` that hands it out.
    pub fn return_of(&self, function: OpId, index: usize) -> Option<UseId> {
        let mut exits = self.ir.ops[function].blocks.iter().filter_map(|&b| self.ir.terminator(b));
        let exit = exits.find(|&op| self.role(op) == Role::Return)?;
        self.ir.ops[exit].operands.get(index)
    }
}

impl Meaning {
    fn of(text: &str, dialect: Dialect) -> Self {
        Meaning {
            role: Role::in_dialect(text, dialect),
            ty: Type::of(text),
            ciphertexts: text::ciphertext_count(text),
            mgmt: Mgmt::of(text),
            constant: constants::place_for(text),
        }
    }
}

fn detect(ir: &Ir) -> Result<Dialect, Fault> {
    let marks = ir.map_symbols(|name| match name.split_once('.') {
        Some(("fhe", _)) => Some(Dialect::Fhe),
        Some(("secret" | "mgmt", _)) => Some(Dialect::Heir),
        _ => None,
    });
    let mut marked = ir.ops.iter_enumerated().filter_map(|(id, op)| Some((id, marks[op.name]?)));
    let Some((_, dialect)) = marked.next() else {
        let secret = |ty: Symbol| Type::of(ir.text(ty)) == Type::Secret;
        let any_secret = ir.signatures.values().any(|s| s.inputs.iter().copied().any(secret));
        return Ok(if any_secret { Dialect::Heir } else { Dialect::Fhe });
    };
    match marked.find(|other| other.1 != dialect) {
        None => Ok(dialect),
        Some((op, _)) => Err(Fault::new(Site::Op(op), "this file mixes `fhe` ops with HEIR's")
            .hint("keep each dialect in a file of its own")),
    }
}
