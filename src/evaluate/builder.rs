//! The machine that writes a trace: it computes what is not secret, and records the rest.
//!
//! HEIR's levels and scales are those of its IR. Those of `fhe` IR are followed as a library would: where two operands
//! differ, the lower level and the higher scale count.

use std::sync::Arc;

use foldhash::HashMap;
use index_vec::IndexVec;

use super::execute::{rotated, zipped};
use super::packed::{Packed, Tensors};
use super::plain;
use super::tensor::Tensor;
use super::trace::{Clear, ClearId, Kind, Origin, Plaintext, Step, StepId};
use super::walk::{Machine, Operand};
use crate::base::words::count;
use crate::base::{Length, limits};
use crate::dialect::{Dialect, IntegerOp, Program, Role, Scales, Scaling, kernel};
use crate::ir::{Fault, OpId, Site, ValueId};

#[derive(Clone)]
pub enum Data {
    Plain(Arc<Tensor>),
    Secret(Secret),
}

/// A tensor whose last dimension is the slots. In `fhe` IR each ciphertext and plaintext is one, with a single row.
#[derive(Clone)]
pub struct Secret {
    pub shape: Vec<usize>,
    pub rows: Vec<Row>,
}

#[derive(Clone)]
pub enum Row {
    Cipher(StepId),
    Plain(Plaintext),
}

pub struct Builder<'p> {
    program: &'p Program,
    /// For HEIR.
    scales: Option<Scales>,
    pub steps: IndexVec<StepId, Step>,
    pub clear: IndexVec<ClearId, (Clear, usize)>,
    pub aliases: Vec<(ValueId, StepId)>,
    /// The lengths of the rows so far, each with the first value that had it. All have to divide the longest.
    widths: HashMap<usize, ValueId>,
    /// A loop would read and split these in each trip.
    constants: HashMap<OpId, Operand<Data>>,
    split: HashMap<ValueId, (Arc<Tensor>, Secret)>,
    pub packed: Option<&'p Packed>,
}

impl Machine for Builder<'_> {
    type Data = Data;
    const KNOWS: &'static str = "numbers can be followed through sums, products, rotations, HEIR's kernels and its \
        packing, loops, `scf.if` and calls; write this op in those, or leave out the samples";

    fn op(
        &mut self,
        op: OpId,
        operands: Vec<Operand<Data>>,
    ) -> Result<Option<Operand<Data>>, Fault> {
        if self.steps.len() > limits::RUN_OPS {
            let message = format!("the run passes the limit of {}", count(limits::RUN_OPS, "op"));
            return Err(Fault::new(Site::Op(op), message));
        }
        let is_secret = |operand: &Operand<Data>| matches!(operand, Operand::Data(Data::Secret(_)));
        if operands.iter().any(is_secret) {
            return Ok(self
                .secret_op(op, operands)
                .map(|secret| Operand::Data(Data::Secret(secret))));
        }
        if let Some(constant) = self.constants.get(&op) {
            return Ok(Some(constant.clone()));
        }
        let is_constant = operands.is_empty();
        let result = match self.program.role(op) {
            Role::Constant => self.program.numbers(op).map(|constant| {
                Operand::Data(self.plaintext(Clear::Constant(op), &constant.reals))
            }),
            _ => self.plain_op(op, operands),
        };
        if let Some(constant) = result.as_ref().filter(|_| is_constant) {
            self.constants.insert(op, constant.clone());
        }
        Ok(result)
    }

    fn integer_op(program: &Program, op: OpId) -> Option<IntegerOp> {
        plain::integer_op(program, op)
    }

    fn recall(&self, callee: OpId, arguments: &[Operand<Data>]) -> Option<Vec<Operand<Data>>> {
        let results = self.packed?.get(callee, &tensors(arguments)?)?;
        Some(results.into_iter().map(|tensor| Operand::Data(Data::Plain(tensor))).collect())
    }

    fn remember(&mut self, callee: OpId, arguments: Vec<Operand<Data>>, results: &[Operand<Data>]) {
        if let (Some(packed), Some(arguments), Some(results)) =
            (self.packed, tensors(&arguments), tensors(results))
        {
            packed.insert(callee, arguments, results);
        }
    }

    fn bound(&mut self, value: ValueId, data: &Data) {
        let Data::Secret(secret) = data else { return };
        for row in &secret.rows {
            if let Row::Cipher(step) = *row
                && self.steps[step].value != value
            {
                self.aliases.push((value, step));
            }
        }
    }
}

impl<'p> Builder<'p> {
    pub fn new(program: &'p Program) -> Self {
        Builder {
            program,
            scales: (program.dialect == Dialect::Heir).then(|| program.scales()),
            steps: IndexVec::new(),
            clear: IndexVec::new(),
            aliases: Vec::new(),
            widths: HashMap::default(),
            constants: HashMap::default(),
            split: HashMap::default(),
            packed: None,
        }
    }

    /// The argument's ciphertext at this place among all.
    pub fn input(&mut self, place: usize, value: ValueId, length: Length, slots: usize) -> Row {
        self.note_width(slots, value);
        let input = self.push(Kind::Input(place), value);
        self.steps[input].length = length;
        Row::Cipher(input)
    }

    /// A constant or an argument of `fhe` IR.
    pub fn plaintext(&mut self, clear: Clear, slots: &[f64]) -> Data {
        let varies = matches!(clear, Clear::Argument(_));
        let row = self.push_clear(clear, slots, varies, slots.len() as u32);
        Data::Secret(Secret { shape: Vec::new(), rows: vec![row] })
    }

    fn push_clear(&mut self, clear: Clear, slots: &[f64], varies: bool, width: u32) -> Row {
        let clear = self.clear.push((clear, self.steps.len()));
        Row::Plain(Plaintext::from(Origin { clear, is_negated: false, varies, width }, slots))
    }

    /// An op of `fhe` IR on plaintexts alone. One with a single operand is given it twice.
    fn in_clear(&mut self, op: OpId, a: &Plaintext, b: &Plaintext) -> Option<Row> {
        let (from, other) = a.origin.zip(b.origin)?;
        let width = from.width.max(other.width);
        let (a, b) = (a.period(), b.period());
        // Two short periods need not divide each other.
        let is_aligned = a.len().is_multiple_of(b.len()) || b.len().is_multiple_of(a.len());
        let a = &a.repeat(if is_aligned { 1 } else { width as usize / a.len() });
        let (clear, slots) = match self.program.role(op) {
            Role::Add => (Clear::Add(from.clear, other.clear), zipped(a, b, |a, b| a + b)),
            Role::Sub => (Clear::Sub(from.clear, other.clear), zipped(a, b, |a, b| a - b)),
            Role::Mul | Role::Square => {
                (Clear::Mul(from.clear, other.clear), zipped(a, b, |a, b| a * b))
            }
            Role::Neg => (Clear::Neg(from.clear), zipped(a, a, |a, _| -a)),
            Role::Rotate => {
                let by = self.program.rotation(op)?;
                (Clear::Rotate(from.clear, by), rotated(a, by))
            }
            _ => return None,
        };
        if from.width != other.width {
            let value = self.program.ir.result(op);
            [from.width, other.width]
                .into_iter()
                .for_each(|own| self.note_width(own as usize, value));
        }
        Some(self.push_clear(clear, &slots, from.varies || other.varies, width))
    }

    /// The steps that hold a result.
    pub fn outputs(&mut self, result: Operand<Data>, value: ValueId) -> Vec<StepId> {
        let rows = self.secret(result, value).rows;
        rows.into_iter().map(|row| self.step_of(row, value)).collect()
    }

    /// How many slots the trace has.
    pub fn slots(&self) -> Result<usize, Fault> {
        let slots = self.widths.keys().copied().max().unwrap_or(1);
        let misfits = self.widths.iter().filter(|&(&width, _)| !slots.is_multiple_of(width));
        let Some((&width, &value)) = misfits.min() else { return Ok(slots) };
        let message =
            format!("this has {}, but there are {}", count(width, "number"), count(slots, "slot"));
        Err(Fault::new(Site::Value(value), message)
            .hint("give each argument and constant one number, or one for every slot"))
    }

    fn note_width(&mut self, width: usize, value: ValueId) {
        self.widths.entry(width).or_insert(value);
    }

    fn plain_op(&self, op: OpId, operands: Vec<Operand<Data>>) -> Option<Operand<Data>> {
        let plain = |operand| match operand {
            Operand::Integer(integer) => Some(Operand::Integer(integer)),
            Operand::Data(Data::Plain(tensor)) => Some(Operand::Data(tensor)),
            Operand::Data(Data::Secret(_)) => None,
        };
        let operands = operands.into_iter().map(plain).collect::<Option<_>>()?;
        Some(match plain::op(self.program, op, operands)? {
            Operand::Integer(integer) => Operand::Integer(integer),
            Operand::Data(tensor) => Operand::Data(Data::Plain(tensor)),
        })
    }

    /// The operand by its rows.
    fn secret(&mut self, operand: Operand<Data>, value: ValueId) -> Secret {
        let tensor = match operand {
            Operand::Data(Data::Secret(secret)) => {
                if let [Row::Plain(Plaintext { origin: Some(origin), .. })] = secret.rows[..] {
                    self.note_width(origin.width as usize, value);
                }
                return secret;
            }
            Operand::Data(Data::Plain(tensor)) => tensor,
            Operand::Integer(integer) => plain::tensor(Operand::Integer(integer)),
        };
        if let Some((known, rows)) = self.split.get(&value)
            && Arc::ptr_eq(known, &tensor)
        {
            return rows.clone();
        }
        self.note_width(tensor.shape.last().copied().unwrap_or(1), value);
        let rows = tensor.rows().map(|row| Row::Plain(Plaintext::new(row))).collect();
        let secret = Secret { shape: tensor.shape.clone(), rows };
        self.split.insert(value, (tensor, secret.clone()));
        secret
    }

    fn secret_op(&mut self, op: OpId, mut operands: Vec<Operand<Data>>) -> Option<Secret> {
        let program = self.program;
        let ir = &program.ir;
        let value = ir.result(op);
        if program.dialect == Dialect::Fhe && !program.takes_any_ciphertext(op) {
            let (a, b) = (only_plaintext(operands.first()?)?, only_plaintext(operands.last()?)?);
            return Some(Secret { shape: Vec::new(), rows: vec![self.in_clear(op, a, b)?] });
        }
        let tensors = match program.role(op) {
            Role::Rotate | Role::Extract => 1,
            Role::Insert => 2,
            _ if plain::is_reshape(ir.name(op)) => 1,
            _ => operands.len(),
        };
        let rest = operands.split_off(tensors.min(operands.len()));
        let pairs = operands.into_iter().zip(ir.operands(op));
        let mut secrets: Vec<_> = pairs.map(|(operand, of)| self.secret(operand, of)).collect();
        let shape = || Some(plain::type_of(program, value)?.shape);
        match (program.role(op), &secrets[..]) {
            (Role::Add | Role::Sub | Role::Mul, [a, b]) if a.rows.len() == b.rows.len() => {
                let pairs = a.rows.iter().cloned().zip(b.rows.iter().cloned());
                let rows = pairs.map(|(a, b)| self.binary(op, a, b)).collect();
                Some(Secret { shape: a.shape.clone(), rows })
            }
            (Role::Extract, [from]) => {
                let slice = plain::slice(program, op, &plain::integers(&rest)?)?;
                let rows = slice.rows(&from.shape)?.into_iter().map(|row| from.rows[row].clone());
                reshaped(rows.collect(), &from.shape, shape()?)
            }
            (Role::Insert, [part, into]) => {
                let places =
                    plain::slice(program, op, &plain::integers(&rest)?)?.rows(&into.shape)?;
                let mut into = Some(into.clone()).filter(|_| places.len() == part.rows.len())?;
                for (place, row) in places.into_iter().zip(&part.rows) {
                    into.rows[place] = row.clone();
                }
                Some(into)
            }
            (_, [from]) if plain::is_reshape(ir.name(op)) => {
                reshaped(from.rows.clone(), &from.shape, shape()?)
            }
            (Role::Conceal | Role::Reveal, [_]) => secrets.pop(),
            (_, [_]) if plain::is_conversion(ir.name(op)) => secrets.pop(),
            (_, [a, diagonals]) if ir.name(op) == kernel::TRANSFORM => {
                let step = self.transform(op, a, diagonals)?;
                Some(Secret { shape: a.shape.clone(), rows: vec![Row::Cipher(step)] })
            }
            (_, [a]) => {
                let by = plain::integers(&rest)?.pop().or_else(|| program.rotation(op));
                let rows = a.rows.iter().map(|row| self.unary(op, row.clone(), by));
                Some(Secret { shape: a.shape.clone(), rows: rows.collect::<Option<_>>()? })
            }
            _ => None,
        }
    }

    fn transform(&mut self, op: OpId, a: &Secret, diagonals: &Secret) -> Option<StepId> {
        let ir = &self.program.ir;
        let transform = self.program.transform(op)?;
        let [Row::Cipher(a)] = a.rows[..] else { return None };
        let diagonal = |(&by, &row): (&i64, &usize)| match diagonals.rows.get(row)? {
            Row::Plain(plaintext) => Some((by, plaintext.clone())),
            Row::Cipher(_) => None,
        };
        let diagonals = transform.amounts.iter().zip(&transform.rows).map(diagonal);
        Some(self.push(Kind::Transform(a, diagonals.collect::<Option<_>>()?), ir.result(op)))
    }

    fn binary(&mut self, op: OpId, a: Row, b: Row) -> Row {
        let program = self.program;
        let value = program.ir.result(op);
        let kind = match (program.role(op), a, b) {
            (_, a @ Row::Plain(_), b @ Row::Plain(_)) => {
                let a = Row::Cipher(self.step_of(a, value));
                return self.binary(op, a, b);
            }
            (Role::Add, Row::Cipher(a), Row::Cipher(b)) => Kind::Add(a, b),
            (Role::Sub, Row::Cipher(a), Row::Cipher(b)) => Kind::Sub(a, b),
            (_, Row::Cipher(a), Row::Cipher(b)) => Kind::Mul(a, b),
            (Role::Sub, Row::Cipher(a), Row::Plain(b)) => Kind::AddPlain(a, b.negated()),
            (Role::Sub, Row::Plain(a), Row::Cipher(b)) => {
                Kind::AddPlain(self.push(Kind::Neg(b), value), a)
            }
            (role, Row::Cipher(a), Row::Plain(b)) | (role, Row::Plain(b), Row::Cipher(a)) => {
                if role == Role::Add { Kind::AddPlain(a, b) } else { Kind::MulPlain(a, b) }
            }
        };
        Row::Cipher(self.push(kind, value))
    }

    /// `by` is for a rotation.
    fn unary(&mut self, op: OpId, row: Row, by: Option<i64>) -> Option<Row> {
        let program = self.program;
        let ir = &program.ir;
        let value = ir.result(op);
        let a = self.step_of(row, value);
        let kind = match program.role(op) {
            Role::Square => Kind::Mul(a, a),
            Role::Neg => Kind::Neg(a),
            Role::Rotate => Kind::Rotate(a, by?),
            Role::Relin => Kind::Relin(a),
            Role::Rescale => Kind::Rescale(a),
            Role::Bootstrap => Kind::Bootstrap(a),
            Role::Drop | Role::Upscale | Role::Unknown => match program.scaling(op) {
                Scaling::Drop(_) | Scaling::DropAll => Kind::Drop(a),
                Scaling::Upscale | Scaling::Adjust => Kind::Upscale(a),
                _ => Kind::Series(a, program.coefficients(op)?.into()),
            },
            Role::Mul
            | Role::Add
            | Role::Sub
            | Role::Extract
            | Role::Insert
            | Role::Constant
            | Role::Number => return None,
            Role::Module | Role::Func | Role::Return | Role::For | Role::If | Role::Yield => {
                return None;
            }
            Role::Call | Role::IndirectCall | Role::FunctionValue | Role::Shape => return None,
            Role::Generic | Role::Conceal | Role::Reveal | Role::Init => return None,
        };
        Some(Row::Cipher(self.push(kind, value)))
    }

    fn step_of(&mut self, row: Row, value: ValueId) -> StepId {
        match row {
            Row::Cipher(step) => step,
            Row::Plain(plaintext) => self.push(Kind::Known(plaintext), value),
        }
    }

    fn push(&mut self, kind: Kind, value: ValueId) -> StepId {
        let program = self.program;
        let op = program.ir.values[value].op;
        let operands = || kind.operands().map(|operand| &self.steps[operand]);
        let spent = operands().map(|operand| operand.spent).max().unwrap_or(0);
        let power = operands().map(|operand| operand.power).max().unwrap_or(1);
        let (spent, power) = match (&self.scales, &kind) {
            (Some(scales), _) => {
                let state = scales.relative(value);
                ((-state.level).try_into().unwrap_or(0), state.power)
            }
            (_, Kind::Mul(..)) => {
                (spent, operands().map(|operand| operand.power).fold(0, u32::saturating_add))
            }
            (_, Kind::MulPlain(..) | Kind::Upscale(_)) => (spent, power.saturating_add(1)),
            (_, Kind::Rescale(_)) => (spent.saturating_add(1), (power - 1).max(1)),
            (_, Kind::Drop(_)) => {
                let levels = op.and_then(|op| program.levels_dropped(op));
                (spent.saturating_add(levels.unwrap_or(0)), power)
            }
            (_, Kind::Bootstrap(_)) => (0, 1),
            _ => (spent, power),
        };
        let lengths = || operands().map(|operand| operand.length);
        let length = match kind {
            Kind::Mul(..) => lengths().fold(0, Length::saturating_add) - 1,
            Kind::Relin(_) => op.and_then(|op| program.relin_length(op)).unwrap_or(2),
            _ => lengths().max().unwrap_or(2),
        };
        self.steps.push(Step { kind, value, spent, power, length })
    }
}

fn only_plaintext(operand: &Operand<Data>) -> Option<&Plaintext> {
    let Operand::Data(Data::Secret(Secret { rows, .. })) = operand else { return None };
    let [Row::Plain(plaintext)] = &rows[..] else { return None };
    Some(plaintext)
}

/// `None` unless all are plaintexts.
fn tensors(operands: &[Operand<Data>]) -> Option<Tensors> {
    let tensor = |operand: &Operand<Data>| match operand {
        Operand::Data(Data::Plain(tensor)) => Some(tensor.clone()),
        _ => None,
    };
    operands.iter().map(tensor).collect()
}

/// `None` unless the slots stay the slots.
fn reshaped(rows: Vec<Row>, before: &[usize], shape: Vec<usize>) -> Option<Secret> {
    let (slots, outer) = shape.split_last()?;
    let fits = before.last() == Some(slots) && outer.iter().product::<usize>() == rows.len();
    fits.then_some(Secret { shape, rows })
}
