//! A program's arithmetic on single ciphertexts of reals, with the numbers of its constants.

use foldhash::HashMap;

use crate::dialect::{Mgmt, Transform, kernel};
use crate::evaluate::{Constants, type_of};
use crate::ir::{AttrId, OpId, ValueId};
use crate::passes::regroup::shallow::View;

/// The attributes of a kernel that are understood, or that no later pass of HEIR's reads.
const KNOWN_KEYS: [&str; 6] = [
    kernel::AMOUNTS_KEY,
    kernel::ROWS_KEY,
    kernel::RATIO_KEY,
    kernel::COEFFICIENTS_KEY,
    Mgmt::KEY,
    "heir.kernel_info",
];

pub struct Scene<'v> {
    pub view: &'v View<'v>,
    pub constants: Constants<'v>,
    users: HashMap<ValueId, Vec<OpId>>,
}

impl<'v> Scene<'v> {
    pub fn new(view: &'v View<'v>) -> Self {
        let mut users: HashMap<_, Vec<_>> = HashMap::default();
        for &op in &view.ops {
            view.operands(op).for_each(|value| users.entry(value).or_default().push(op));
        }
        Scene { view, constants: Constants::new(view.program), users }
    }

    /// An op is listed once for each operand.
    pub fn users(&self, value: ValueId) -> &[OpId] {
        self.users.get(&value).map_or(&[], Vec::as_slice)
    }

    /// Whether the value is one row of floats.
    pub fn is_row(&self, value: ValueId) -> bool {
        type_of(self.view.program, value).is_some_and(|ty| {
            ty.shape.last() == Some(&ty.size()) && matches!(ty.element, "f32" | "f64")
        })
    }

    /// The slots of a constant row.
    pub fn row(&mut self, plaintext: ValueId) -> Option<Vec<f64>> {
        if !self.is_row(plaintext) {
            return None;
        }
        let numbers = self.constants.of(plaintext)?.numbers.clone();
        numbers.iter().all(|number| number.is_finite()).then_some(numbers)
    }

    /// With its ciphertext and its diagonals, if the op is a transform that can be written anew.
    pub fn transform(&self, op: OpId) -> Option<(Transform, [ValueId; 2])> {
        let program = self.view.program;
        let transform = program.transform(op).filter(|_| self.is_plain_kernel(op))?;
        let operands: [ValueId; 2] = self.view.operands(op).collect::<Vec<_>>().try_into().ok()?;
        let diagonals = type_of(program, operands[1])?;
        let &[rows, slots] = &diagonals.shape[..] else { return None };
        let fits = slots == transform.slots && transform.rows.iter().all(|&row| row < rows);
        let is_alike = diagonals.element == type_of(program, program.ir.result(op))?.element;
        let mut distinct = transform.rows.clone();
        distinct.sort_unstable();
        distinct.dedup();
        (fits && is_alike && distinct.len() == transform.rows.len())
            .then_some((transform, operands))
    }

    /// The same for a series.
    pub fn series(&self, op: OpId) -> Option<(Vec<f64>, ValueId)> {
        let coefficients =
            self.view.program.coefficients(op).filter(|_| self.is_plain_kernel(op))?;
        Some((coefficients, self.view.operands(op).next()?))
    }

    fn is_plain_kernel(&self, op: OpId) -> bool {
        let ir = self.view.ir;
        let is_known = |attr: AttrId| KNOWN_KEYS.contains(&ir.text(ir.attrs[attr].key));
        self.view.program.kernel(op).is_some()
            && self.is_row(ir.result(op))
            && ir.ops[op].attrs.iter().all(is_known)
    }
}
