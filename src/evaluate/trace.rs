//! The ops on ciphertexts that one call runs, in order. All that is not secret is computed already.

use std::sync::Arc;

use index_vec::{IndexVec, define_index_type};

use crate::base::Length;
use crate::ir::ValueId;

define_index_type! { pub struct StepId = u32; }

pub struct Trace {
    /// Each comes after its operands.
    pub steps: IndexVec<StepId, Step>,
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

/// One period of the slots: the shortest that halving finds.
#[derive(Clone)]
pub struct Plaintext(Arc<[f64]>);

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
        Plaintext(slots.into())
    }

    pub fn period(&self) -> &[f64] {
        &self.0
    }

    pub fn negated(&self) -> Self {
        Plaintext(self.0.iter().map(|number| -number).collect())
    }

    /// Calls `op` on each slot, with the plaintext's number for it.
    pub fn over(&self, slots: &mut [f64], op: impl Fn(&mut f64, f64)) {
        if let [number] = self.0[..] {
            return slots.iter_mut().for_each(|slot| op(slot, number));
        }
        for period in slots.chunks_mut(self.0.len()) {
            period.iter_mut().zip(&*self.0).for_each(|(slot, &number)| op(slot, number));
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
