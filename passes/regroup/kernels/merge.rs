//! HEIR changes a layout by *stages* such as `a * x + rotate(b * x)`, each of which spends a level. Any `k` stages in a
//! row are one linear transform of at most 2^k diagonals, which spends one.
//!
//! Each value that stages compute has a *form*: the diagonals that give it from some earlier values, its *sources*. A
//! form is *cut* where it has grown to its limit, or where something else needs the value. The value is then computed
//! by a transform of each source, and is itself the source of what follows.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::scene::Scene;
use super::write::Writer;
use crate::dialect::{Role, Transform};
use crate::evaluate::rotated;
use crate::ir::{OpId, ValueId};
use crate::passes::regroup::shallow::Shape;

/// A form with more diagonals takes no further stage.
const MOST_DIAGONALS: usize = 64;

#[derive(Clone)]
struct Form {
    /// By source and amount. None is all zeros.
    diagonals: BTreeMap<(ValueId, i64), Vec<f64>>,
    /// The most that lie between a source and the value.
    stages: u32,
}

struct Merger<'m, 'v, 'w> {
    scene: &'m mut Scene<'v>,
    writer: &'m mut Writer<'w>,
    forms: HashMap<ValueId, Form>,
    most_stages: u32,
}

pub fn all(scene: &mut Scene, writer: &mut Writer, most_stages: u32) {
    let view = scene.view;
    let mut merger = Merger { scene, writer, forms: HashMap::default(), most_stages };
    for &op in &view.ops {
        match merger.form_of(op) {
            Some(form) => drop(merger.forms.insert(view.ir.result(op), form)),
            None => view.operands(op).for_each(|operand| merger.cut(operand)),
        }
    }
}

impl Merger<'_, '_, '_> {
    /// `None` if the op is no part of a stage.
    fn form_of(&mut self, op: OpId) -> Option<Form> {
        let view = self.scene.view;
        // A sum of a value and its own rotation would double the diagonals, and save no level.
        let is_its_own = |value| {
            self.forms.contains_key(&value)
                && view.is_beside(value, op)
                && self.scene.users(value) == [op]
        };
        match view.shape(op) {
            Shape::Scaled(value, plaintext) => {
                let mask = self.scene.row(plaintext).filter(|mask| mask.len().is_power_of_two())?;
                Some(self.masked(op, value, mask))
            }
            Shape::Rotated(value) if is_its_own(value) => {
                let by = view.program.rotation(op)?;
                let Form { diagonals, stages } = self.forms.remove(&value)?;
                let turned = |((source, amount), diagonal): ((ValueId, i64), Vec<f64>)| {
                    let slots = diagonal.len() as i64;
                    ((source, (amount + by.rem_euclid(slots)) % slots), rotated(&diagonal, by))
                };
                Some(Form { diagonals: diagonals.into_iter().map(turned).collect(), stages })
            }
            Shape::Sum(role, [a, b]) if is_its_own(a) && is_its_own(b) => {
                let sign = if role == Role::Sub { -1.0 } else { 1.0 };
                let (mut sum, other) = (self.forms.remove(&a)?, self.forms.remove(&b)?);
                for (key, diagonal) in other.diagonals {
                    let own = sum.diagonals.entry(key).or_insert_with(|| vec![0.0; diagonal.len()]);
                    own.iter_mut().zip(diagonal).for_each(|(own, other)| *own += sign * other);
                }
                sum.diagonals.retain(|_, diagonal| !is_zero(diagonal));
                Some(Form { stages: sum.stages.max(other.stages), ..sum })
            }
            _ => None,
        }
    }

    fn masked(&mut self, op: OpId, value: ValueId, mask: Vec<f64>) -> Form {
        let is_full =
            |form: &Form| form.stages >= self.most_stages || form.diagonals.len() > MOST_DIAGONALS;
        if !self.scene.view.is_beside(value, op) || self.forms.get(&value).is_some_and(is_full) {
            self.cut(value);
        }
        let ones =
            || Form { diagonals: BTreeMap::from([((value, 0), vec![1.0; mask.len()])]), stages: 0 };
        let mut form = self.forms.get(&value).cloned().unwrap_or_else(ones);
        for diagonal in form.diagonals.values_mut() {
            diagonal.iter_mut().zip(&mask).for_each(|(number, factor)| *number *= factor);
        }
        form.diagonals.retain(|_, diagonal| !is_zero(diagonal));
        Form { stages: form.stages + 1, ..form }
    }

    /// A single stage stays as it is written.
    fn cut(&mut self, value: ValueId) {
        let Some(form) = self.forms.remove(&value).filter(|form| form.stages > 1) else { return };
        let op = self.scene.view.ir.owner(value);
        let diagonals: Vec<_> = form.diagonals.iter().collect();
        let mut sum = None;
        for part in diagonals.chunk_by(|(a, _), (b, _)| a.0 == b.0) {
            let (&(source, _), first) = part[0];
            let amounts = part.iter().map(|(key, _)| key.1).collect();
            let transform = Transform {
                amounts,
                rows: (0..part.len()).collect(),
                slots: first.len(),
                ratio: 1,
            };
            let numbers: Vec<_> =
                part.iter().flat_map(|(_, diagonal)| diagonal.iter().copied()).collect();
            let matrix = self.writer.diagonals(op, &numbers);
            let term = self.writer.transform(op, transform, source, matrix);
            sum = Some(sum.map_or(term, |sum| self.writer.sum(op, sum, term)));
        }
        if let Some(sum) = sum {
            self.writer.replace(op, sum);
            let what = format!("made {} stages into a linear transform", form.stages);
            self.writer.note(op, what, form.stages - 1);
        }
    }
}

fn is_zero(diagonal: &[f64]) -> bool {
    diagonal.iter().all(|&number| number == 0.0)
}
