//! Checks that a rewrite of HEIR's kernels computes the same, up to the rounding of its new constants.
//!
//! Both programs are evaluated on random reals, with all their slots. Sums, rotations, products with plaintexts, and the
//! kernels that only one of the programs has, are computed. Any other op is a *border*: it has to be in both programs
//! and to take the same numbers there, and its results are new random numbers. By induction, each border then takes the
//! same whatever the arguments are, in any trip of any loop.

use std::rc::Rc;

use foldhash::HashMap;
use index_vec::IndexVec;

use crate::dialect::{Program, Role};
use crate::evaluate::{Constants, chebyshev, largest, rotated, type_of};
use crate::ir::{Ir, OpId, ValueId};

/// As a share of the largest number. A weight is rounded to 24 bits, and thousands of them are summed.
const TOLERANCE: f64 = 1.0 / (1 << 16) as f64;

type Numbers = Rc<[f64]>;

pub fn agree(before: &Program, after: &Program) -> bool {
    let (Some(old), Some(new)) = (borders(before, after), borders(after, before)) else {
        return false;
    };
    let is_near = |((op, a), (other, b)): (&(OpId, Numbers), &(OpId, Numbers))| {
        let difference = largest(a.iter().zip(&**b).map(|(a, b)| a - b));
        op == other && a.len() == b.len() && difference <= TOLERANCE * largest(a.iter().copied())
    };
    old.len() == new.len() && old.iter().zip(&new).all(is_near)
}

/// What each border takes, in order. `None` if some op cannot be followed.
fn borders(program: &Program, other: &Program) -> Option<Vec<(OpId, Numbers)>> {
    let ir = &program.ir;
    let mut run = Run {
        program,
        theirs: other.ir.order(),
        constants: Constants::new(program),
        values: HashMap::default(),
    };
    let mut shown = Vec::new();
    for op in ir.walk(Ir::ROOT) {
        if program.takes_any_ciphertext(op) && run.is_computed(op) {
            let numbers = run.computed(op)?;
            run.values.insert(ir.result(op), numbers);
        } else if program.touches_ciphertext(op) {
            if !run.is_shared(op) {
                return None;
            }
            for (operand, value) in ir.ops[op].operands.iter().zip(ir.operands(op)) {
                // A plaintext that both take is the same, since no rewrite changes what computes one.
                if program.is_ciphertext[value] || other.ir.uses[operand].value != value {
                    shown.push((op, run.of(value)));
                }
            }
        }
    }
    Some(shown)
}

struct Run<'p> {
    program: &'p Program,
    /// The order of the other program's ops.
    theirs: IndexVec<OpId, u32>,
    constants: Constants<'p>,
    values: HashMap<ValueId, Numbers>,
}

impl Run<'_> {
    fn is_shared(&self, op: OpId) -> bool {
        self.theirs.get(op).is_some_and(|&place| place != Ir::ERASED)
    }

    fn is_computed(&self, op: OpId) -> bool {
        let program = self.program;
        match program.role(op) {
            Role::Add | Role::Sub | Role::Neg | Role::Relin | Role::Bootstrap | Role::Init => true,
            Role::Mul => program.ciphertext_operands(op).count() == 1,
            Role::Rotate => program.rotation(op).is_some(),
            _ => {
                program.scaling(op).manages() || program.kernel(op).is_some() && !self.is_shared(op)
            }
        }
    }

    fn of(&mut self, value: ValueId) -> Numbers {
        if let Some(numbers) = self.values.get(&value) {
            return numbers.clone();
        }
        let program = self.program;
        let op = program.ir.values[value].op.filter(|_| !program.is_ciphertext[value]);
        let is_opened = |&op: &OpId| {
            program.role(op) == Role::Init || program.role(op) == Role::Mul && !self.is_shared(op)
        };
        let numbers = match op.filter(is_opened) {
            Some(op) => self.computed(op),
            None => self.constants.of(value).map(|known| known.numbers[..].into()),
        };
        let numbers = numbers.unwrap_or_else(|| {
            let mut random = fastrand::Rng::with_seed(value.index() as u64);
            let size = type_of(program, value).map_or(1, |ty| ty.size());
            (0..size).map(|_| 2.0 * random.f64() - 1.0).collect()
        });
        self.values.insert(value, numbers.clone());
        numbers
    }

    fn computed(&mut self, op: OpId) -> Option<Numbers> {
        let program = self.program;
        let mut operands = program.ir.operands(op);
        let a = self.of(operands.next()?);
        let mut second = || Some(self.of(operands.next()?));
        let zipped = |b: Numbers, op: fn(f64, f64) -> f64| {
            (a.len() == b.len()).then(|| a.iter().zip(&*b).map(|(&a, &b)| op(a, b)).collect())
        };
        if let Some(transform) = program.transform(op) {
            let diagonals = second()?;
            let mut sum = vec![0.0; a.len()];
            for (&by, &row) in transform.amounts.iter().zip(&transform.rows) {
                let terms = diagonals.chunks_exact(a.len()).nth(row)?.iter().zip(rotated(&a, by));
                sum.iter_mut().zip(terms).for_each(|(sum, (weight, x))| *sum += weight * x);
            }
            return Some(sum.into());
        }
        if let Some(coefficients) = program.coefficients(op) {
            // This takes any number into the series' domain, and no two to the same place.
            return Some(a.iter().map(|x| chebyshev(&coefficients, x / (1.0 + x.abs()))).collect());
        }
        match program.role(op) {
            Role::Add => zipped(second()?, |a, b| a + b),
            Role::Sub => zipped(second()?, |a, b| a - b),
            Role::Mul => zipped(second()?, |a, b| a * b),
            Role::Neg => zipped(a.clone(), |a, _| -a),
            Role::Rotate => {
                let (by, slots) = (program.rotation(op)?, program.slots_of(program.ir.result(op)));
                Some(a.chunks(slots.unwrap_or(a.len())).flat_map(|row| rotated(row, by)).collect())
            }
            _ => Some(a),
        }
    }
}
