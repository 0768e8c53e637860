//! The ops that one call runs, in order. It is the one straight-line form: `run`, the forecast, the noise model and the
//! plan all read it.
//!
//! Each plaintext is computed already, on reals. One of `fhe` IR also says where it comes from, so that it can be
//! computed again: on residues, or from other arguments.

use std::sync::Arc;

use index_vec::{IndexVec, define_index_type};

use crate::base::Length;
use crate::ir::{OpId, ValueId};

define_index_type! { pub struct StepId = u32; }

define_index_type! { pub struct ClearId = u32; }

#[derive(Clone)]
pub struct Trace {
    /// Each comes after its operands.
    pub steps: IndexVec<StepId, Step>,
    /// The plaintexts of `fhe` IR, each with the number of steps that run before it.
    pub clear: IndexVec<ClearId, (Clear, usize)>,
    /// The other values that hold a step's ciphertext, such as what a loop carries.
    pub aliases: Vec<(ValueId, StepId)>,
    /// The ciphertexts of all results, in order.
    pub outputs: Vec<StepId>,
    /// A rotation turns round this many. The period of each plaintext divides it.
    pub slots: usize,
}

/// One op on one ciphertext.
#[derive(Clone)]
pub struct Step {
    pub kind: Kind,
    /// What the program calls its result.
    pub value: ValueId,
    /// How many levels its result is below a fresh ciphertext.
    pub spent: u32,
    /// Its result's scale, as a power of a fresh one.
    pub power: u32,
    pub length: Length,
}

#[derive(Clone)]
pub enum Kind {
    /// The ciphertext at this place among those of all arguments.
    Input(usize),
    /// A plaintext that stands where a ciphertext may.
    Known(Plaintext),
    Add(StepId, StepId),
    Sub(StepId, StepId),
    Mul(StepId, StepId),
    Neg(StepId),
    AddPlain(StepId, Plaintext),
    MulPlain(StepId, Plaintext),
    Rotate(StepId, i64),
    Relin(StepId),
    Rescale(StepId),
    Drop(StepId),
    Upscale(StepId),
    Bootstrap(StepId),
    /// The sum of the diagonals, each times the operand turned by its amount.
    Transform(StepId, Arc<[(i64, Plaintext)]>),
    /// A Chebyshev series on [-1, 1], with the constant coefficient first.
    Series(StepId, Arc<[f64]>),
}

/// One op on plaintexts alone.
#[derive(Clone, Copy)]
pub enum Clear {
    /// By its place among all arguments.
    Argument(usize),
    Constant(OpId),
    Add(ClearId, ClearId),
    Sub(ClearId, ClearId),
    Mul(ClearId, ClearId),
    Neg(ClearId),
    Rotate(ClearId, i64),
}

#[derive(Clone)]
pub struct Plaintext {
    /// One period of the slots. Unless it varies, that is the shortest that halving finds.
    period: Arc<[f64]>,
    pub origin: Option<Origin>,
}

#[derive(Clone, Copy)]
pub struct Origin {
    pub clear: ClearId,
    pub is_negated: bool,
    /// Whether it depends on an argument, so that the next call may have other numbers.
    pub varies: bool,
    /// How many numbers it was written with.
    pub width: u32,
}

impl Plaintext {
    pub fn new(mut slots: &[f64]) -> Self {
        if slots.iter().all(|&number| number == slots[0]) {
            slots = &slots[..1];
        }
        while let (front, back) = slots.split_at(slots.len() / 2)
            && front == back
        {
            slots = front;
        }
        Plaintext { period: slots.into(), origin: None }
    }

    pub fn from(origin: Origin, slots: &[f64]) -> Self {
        let period = if origin.varies { slots.into() } else { Plaintext::new(slots).period };
        Plaintext { period, origin: Some(origin) }
    }

    pub fn varies(&self) -> bool {
        self.origin.is_some_and(|origin| origin.varies)
    }

    pub fn period(&self) -> &[f64] {
        &self.period
    }

    pub fn negated(&self) -> Self {
        let origin = self.origin.map(|own| Origin { is_negated: !own.is_negated, ..own });
        Plaintext { period: self.period.iter().map(|number| -number).collect(), origin }
    }

    /// Calls `op` on each slot, with the plaintext's number for it.
    pub fn over(&self, slots: &mut [f64], op: impl Fn(&mut f64, f64)) {
        if let [number] = self.period[..] {
            return slots.iter_mut().for_each(|slot| op(slot, number));
        }
        for period in slots.chunks_mut(self.period.len()) {
            period.iter_mut().zip(&*self.period).for_each(|(slot, &number)| op(slot, number));
        }
    }
}

impl Kind {
    pub fn operands(&self) -> impl Iterator<Item = StepId> + use<> {
        let both = match *self {
            Kind::Input(_) | Kind::Known(_) => [None, None],
            Kind::Add(a, b) | Kind::Sub(a, b) | Kind::Mul(a, b) => [Some(a), Some(b)],
            Kind::Neg(a)
            | Kind::AddPlain(a, _)
            | Kind::MulPlain(a, _)
            | Kind::Rotate(a, _)
            | Kind::Relin(a)
            | Kind::Rescale(a)
            | Kind::Drop(a)
            | Kind::Upscale(a)
            | Kind::Bootstrap(a)
            | Kind::Transform(a, _)
            | Kind::Series(a, _) => [Some(a), None],
        };
        both.into_iter().flatten()
    }

    pub fn plaintext(&self) -> Option<&Plaintext> {
        match self {
            Kind::Known(plain) | Kind::AddPlain(_, plain) | Kind::MulPlain(_, plain) => Some(plain),
            _ => None,
        }
    }

    /// The same op, on other operands.
    pub fn on(mut self, mut operand: impl FnMut(StepId) -> StepId) -> Kind {
        match &mut self {
            Kind::Input(_) | Kind::Known(_) => {}
            Kind::Add(a, b) | Kind::Sub(a, b) | Kind::Mul(a, b) => {
                (*a, *b) = (operand(*a), operand(*b))
            }
            Kind::Neg(a)
            | Kind::AddPlain(a, _)
            | Kind::MulPlain(a, _)
            | Kind::Rotate(a, _)
            | Kind::Relin(a)
            | Kind::Rescale(a)
            | Kind::Drop(a)
            | Kind::Upscale(a)
            | Kind::Bootstrap(a)
            | Kind::Transform(a, _)
            | Kind::Series(a, _) => *a = operand(*a),
        }
        self
    }

    pub fn rotates(&self) -> bool {
        matches!(self, Kind::Rotate(..) | Kind::Transform(..))
    }
}

impl Trace {
    /// The step whose message this one holds.
    pub fn original(&self, mut step: StepId) -> StepId {
        while let Kind::Relin(a)
        | Kind::Rescale(a)
        | Kind::Drop(a)
        | Kind::Upscale(a)
        | Kind::Bootstrap(a) = self.steps[step].kind
        {
            step = a;
        }
        step
    }
}
