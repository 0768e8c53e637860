//! Finds the ciphertexts of the `fhe` dialect, where types on ops are optional, and checks the types
//! that are written. A wrong *length* in a type is not an error here: the printer corrects it.

use index_vec::{IndexVec, index_vec};

use crate::base::limits;
use crate::base::words::{clip, grouped};
use crate::dialect::{Program, Role, Type};
use crate::ir::{BlockId, Fault, Ir, OpId, Site, Symbol, UseId, ValueId};

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Ciphertext,
    Plaintext,
    Other,
    /// From an unknown op with no types and no ciphertext operand.
    Unknown,
}

pub fn check(program: &Program) -> Result<IndexVec<ValueId, bool>, Fault> {
    let ir = &program.ir;
    let mut typing = Typing { program, ir, kinds: index_vec![Kind::Unknown; ir.values.len()] };
    typing.block(Ir::ROOT, Kind::Unknown)?;
    Ok(typing.kinds.iter().map(|&kind| kind == Kind::Ciphertext).collect())
}

struct Typing<'p> {
    program: &'p Program,
    ir: &'p Ir,
    kinds: IndexVec<ValueId, Kind>,
}

impl Typing<'_> {
    /// Arguments with no type and no kind so far get the kind `untyped`.
    fn block(&mut self, block: BlockId, untyped: Kind) -> Result<(), Fault> {
        for &arg in &self.ir.blocks[block].args {
            if self.kinds[arg] == Kind::Unknown {
                self.kinds[arg] = self.written(arg)?.unwrap_or(untyped);
            }
        }
        self.ir.blocks[block].ops.iter().try_for_each(|&op| self.op(op))
    }

    fn op(&mut self, id: OpId) -> Result<(), Fault> {
        let program = self.program;
        let op = &self.ir.ops[id];
        for operand in op.operands.iter() {
            if let Some(ty) = self.ir.uses[operand].ty {
                self.expect(operand, ty)?;
            }
        }
        let role = program.role(id);
        let any_ciphertext =
            self.ir.operands(id).any(|value| self.kinds[value] == Kind::Ciphertext);
        let derived = if any_ciphertext { Kind::Ciphertext } else { Kind::Unknown };
        let controls = match role {
            Role::For => op.operands.len() - op.results.len(),
            Role::If => op.operands.len(),
            _ => 0,
        };
        let is_data =
            |&operand: &UseId| matches!(self.kind(operand), Kind::Ciphertext | Kind::Plaintext);
        if let Some(operand) = op.operands.iter().take(controls).find(is_data) {
            return Err(Fault::new(
                Site::Use(operand),
                format!("{} cannot steer a loop or a branch", self.kind(operand).noun()),
            )
            .hint("a condition is an `i1`, and a bound an `index`"));
        }
        match role {
            Role::For => {
                for carried in program.carried(id) {
                    self.define(
                        carried.argument,
                        self.kind(carried.initial),
                        Site::Use(carried.initial),
                    )?;
                }
            }
            Role::Func => self.signature(id)?,
            _ => {}
        }
        op.blocks.iter().try_for_each(|&block| self.block(block, derived))?;
        match role {
            Role::Constant => self.define(op.results.at(0), Kind::Plaintext, Site::Op(id)),
            Role::Mul | Role::Add | Role::Sub | Role::Neg | Role::Square | Role::Rotate => {
                op.operands.iter().try_for_each(|operand| self.arithmetic(operand, true))?;
                let kind = if any_ciphertext { Kind::Ciphertext } else { Kind::Plaintext };
                self.define(op.results.at(0), kind, Site::Op(id))
            }
            Role::Rescale | Role::Drop | Role::Upscale | Role::Bootstrap | Role::Relin => {
                self.arithmetic(op.operands.at(0), false)?;
                self.define(op.results.at(0), Kind::Ciphertext, Site::Op(id))
            }
            Role::For => program.carried(id).try_for_each(|carried| {
                self.join(carried.result, [carried.initial, carried.yielded])
            }),
            Role::If => {
                program.merged(id).try_for_each(|(result, yields)| self.join(result, yields))
            }
            Role::Return => {
                match self.ir.parent(id).and_then(|parent| self.ir.signatures.get(&parent)) {
                    Some(signature) => self.expect_all(id, &signature.results),
                    None => Ok(()),
                }
            }
            Role::Call if program.calls.callee(id).is_some() => {
                let signature = &self.ir.signatures[&program.calls.callee(id).unwrap_or(id)];
                self.expect_all(id, &signature.inputs)?;
                op.results.iter().zip(&signature.results).try_for_each(|(result, &ty)| {
                    self.define(result, self.kind_of(ty, Site::Op(id))?, Site::Op(id))
                })
            }
            Role::Module
            | Role::Func
            | Role::Call
            | Role::IndirectCall
            | Role::FunctionValue
            | Role::Shape
            | Role::Yield
            | Role::Number
            | Role::Extract
            | Role::Insert
            | Role::Generic
            | Role::Conceal
            | Role::Reveal
            | Role::Init
            | Role::Unknown => {
                // A region can hand out a ciphertext that it captured.
                let exits = op.blocks.iter().filter_map(|&block| self.ir.terminator(block));
                let mut yielded = exits.flat_map(|exit| self.ir.operands(exit));
                let captured = yielded.any(|value| self.kinds[value] == Kind::Ciphertext);
                for result in op.results.iter() {
                    let fallback = if captured { Kind::Ciphertext } else { derived };
                    self.kinds[result] = self.written(result)?.unwrap_or(fallback);
                    if !any_ciphertext && op.blocks.is_empty() {
                        self.refuse_long_container(self.ir.values[result].ty, id)?;
                    }
                }
                Ok(())
            }
        }
    }

    fn signature(&self, function: OpId) -> Result<(), Fault> {
        let signature = &self.ir.signatures[&function];
        let args = self.ir.body(function).map_or(&[][..], |body| &self.ir.blocks[body].args);
        for (index, &ty) in signature.inputs.iter().chain(&signature.results).enumerate() {
            let site = args.get(index).map_or(Site::Op(function), |&arg| Site::Value(arg));
            let meaning = |ty| {
                Ok::<_, Fault>((self.kind_of(ty, site)?, self.program.ty(ty).length().unwrap_or(2)))
            };
            let declared = meaning(ty)?;
            if args
                .get(index)
                .and_then(|&arg| self.ir.values[arg].ty)
                .map(meaning)
                .transpose()?
                .is_some_and(|own| own != declared)
            {
                return Err(Fault::new(
                    site,
                    "this argument's type is not the one in `function_type`",
                ));
            }
            self.refuse_long_container(Some(ty), function)?;
        }
        Ok(())
    }

    /// No relin could shorten what is inside it.
    fn refuse_long_container(&self, ty: Option<Symbol>, op: OpId) -> Result<(), Fault> {
        match ty.map(|ty| self.program.ty(ty)) {
            Some(Type::Container(Some(3..))) => {
                Err(Fault::new(Site::Op(op), "ciphertexts inside another type must have length 2")
                    .hint("pass long ciphertexts one by one"))
            }
            _ => Ok(()),
        }
    }

    fn kind(&self, operand: UseId) -> Kind {
        self.kinds[self.ir.uses[operand].value]
    }

    fn kind_of(&self, ty: Symbol, site: Site) -> Result<Kind, Fault> {
        match self.program.ty(ty) {
            Type::Ciphertext(_) | Type::Container(_) => Ok(Kind::Ciphertext),
            Type::Plaintext => Ok(Kind::Plaintext),
            Type::Broken => {
                Err(Fault::new(site, format!("`{}` is not a ciphertext type", self.spelt(ty)))
                    .hint(format!(
                        "its length is a number from 2 to {}",
                        grouped(limits::LENGTH.into())
                    )))
            }
            _ => Ok(Kind::Other),
        }
    }

    fn written(&self, value: ValueId) -> Result<Option<Kind>, Fault> {
        self.ir.values[value].ty.map(|ty| self.kind_of(ty, Site::Value(value))).transpose()
    }

    fn define(&mut self, value: ValueId, kind: Kind, site: Site) -> Result<(), Fault> {
        self.kinds[value] = self.written(value)?.unwrap_or(kind);
        self.ir.values[value].ty.map_or(Ok(()), |ty| self.agree(kind, ty, site))
    }

    fn join(&mut self, result: ValueId, [first, second]: [UseId; 2]) -> Result<(), Fault> {
        let is_data = |operand| matches!(self.kind(operand), Kind::Ciphertext | Kind::Plaintext);
        if self.kind(first) != self.kind(second) && (is_data(first) || is_data(second)) {
            let first = self.kind(first).noun();
            let this = self.kind(second).noun();
            return Err(Fault::new(
                Site::Use(second),
                format!("this is {this}, but it takes the place of {first}"),
            )
            .hint("every value that can become one result has the same type"));
        }
        self.define(result, self.kind(first), Site::Use(first))
    }

    fn expect_all(&self, op: OpId, types: &[Symbol]) -> Result<(), Fault> {
        self.ir.ops[op]
            .operands
            .iter()
            .zip(types)
            .try_for_each(|(operand, &ty)| self.expect(operand, ty))
    }

    fn expect(&self, operand: UseId, ty: Symbol) -> Result<(), Fault> {
        self.agree(self.kind(operand), ty, Site::Use(operand))
    }

    fn agree(&self, kind: Kind, ty: Symbol, site: Site) -> Result<(), Fault> {
        match (kind, self.kind_of(ty, site)?) {
            (Kind::Unknown, Kind::Ciphertext) => Err(untyped(site)),
            (Kind::Unknown, _) => Ok(()),
            (kind, written) if kind == written => Ok(()),
            _ => {
                let what = if matches!(site, Site::Op(_)) { "this op gives" } else { "this is" };
                let message =
                    format!("{what} {}, but the type says `{}`", kind.noun(), self.spelt(ty));
                Err(Fault::new(site, message)
                    .hint("a ciphertext is `!fhe.ct`, and a plaintext `!fhe.pt`"))
            }
        }
    }

    fn arithmetic(&self, operand: UseId, plaintext_will_do: bool) -> Result<(), Fault> {
        let site = Site::Use(operand);
        let name = self.ir.name(self.ir.uses[operand].op);
        match self.kind(operand) {
            Kind::Ciphertext => Ok(()),
            Kind::Plaintext if plaintext_will_do => Ok(()),
            Kind::Unknown => Err(untyped(site)),
            Kind::Plaintext => Err(Fault::new(
                site,
                format!("`{name}` needs a ciphertext, but this is a plaintext"),
            )
            .hint("only add, sub, mul, neg and square take a plaintext")),
            Kind::Other => {
                let ty = self.ir.values[self.ir.uses[operand].value].ty;
                let ty = ty.map_or("another type".into(), |ty| format!("`{}`", self.spelt(ty)));
                Err(Fault::new(site, format!("`{name}` cannot take a value of {ty}")).hint(
                    "its operands are `!fhe.ct` or `!fhe.pt`; `fhe.constant` makes a plaintext",
                ))
            }
        }
    }

    fn spelt(&self, ty: Symbol) -> String {
        clip(self.ir.text(ty), 60)
    }
}

impl Kind {
    fn noun(self) -> &'static str {
        match self {
            Kind::Ciphertext => "a ciphertext",
            Kind::Plaintext => "a plaintext",
            Kind::Other | Kind::Unknown => "neither a ciphertext nor a plaintext",
        }
    }
}

fn untyped(site: Site) -> Fault {
    Fault::new(site, "cannot tell whether this is a ciphertext")
        .hint("write its type on the op that defines it: `: !fhe.ct` or `: !fhe.pt`")
}
