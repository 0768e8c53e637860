//! A plaintext goes on the shallowest factor: `c * (x * x²)` is `(c * x) * x²`.
//!
//! That can add ops, so it is done only on the critical paths. The walk goes back from the results, and gives each value
//! the depth that it may have if they are to have their least. A product with a plaintext that can meet that as it is
//! written stays. All critical paths shrink at once, since one alone would gain nothing.

use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};

use super::formula::{Factor, Formula, Term, TermId, Terms};
use super::plaintext::Limits;
use super::variants::{Kind, Variants};
use super::view::{Shape, View};
use crate::dialect::{Role, Scaling};
use crate::ir::{OpId, ValueId};

/// The most ops in a row that one plaintext goes through.
const LONGEST: usize = 500;

type Deadlines = IndexVec<ValueId, u32>;

pub fn find(view: &View, most_extra: u32) -> Vec<Formula> {
    let variants = Variants::new(view, most_extra);
    let ends = || {
        view.ops
            .iter()
            .copied()
            .filter(|&op| matches!(view.program.scaling(op), Scaling::Leave | Scaling::Fresh))
    };
    let depth = ends()
        .flat_map(|op| view.operands(op))
        .map(|value| variants.least[value])
        .max()
        .unwrap_or(0);
    let mut deadlines: Deadlines = index_vec![u32::MAX; view.ir.values.len()];
    let mut formulas = Vec::new();
    for &op in view.ops.iter().rev() {
        let deadline = view.given_by(op).map(|value| deadlines[value]).min().unwrap_or(u32::MAX);
        if let Shape::Scaled(value, plaintext) = view.shape(op)
            && variants.least[value] >= deadline
        {
            let mut mover = Mover {
                view,
                variants: &variants,
                root: op,
                deadlines: &mut deadlines,
                terms: Terms::default(),
                made: HashMap::default(),
            };
            let factor = mover.terms.factor(view, plaintext);
            let (result, reached) = mover.scaled(value, factor, deadline, 0);
            let what = "moved the plaintext to a shallower factor".into();
            formulas.extend((reached <= variants.least[value]).then(|| {
                mover.terms.finish(op, result, what, variants.least[value] + 1 - reached)
            }));
            continue;
        }
        for value in view.operands(op) {
            let allowed = match view.program.scaling(op) {
                // A result that is not among the deepest keeps a level of room.
                Scaling::Leave | Scaling::Fresh => depth.saturating_sub(1).min(view.depths[value]),
                Scaling::Product | Scaling::Kernel(_) | Scaling::Keeps => {
                    deadline.saturating_sub(view.spends(op))
                }
                _ => 0,
            };
            deadlines[value] = deadlines[value].min(allowed.max(variants.least[value]));
        }
    }
    formulas.reverse();
    formulas
}

struct Mover<'m> {
    view: &'m View<'m>,
    variants: &'m Variants,
    root: OpId,
    deadlines: &'m mut Deadlines,
    terms: Terms,
    /// Each value times each factor, with its depth.
    made: HashMap<(ValueId, TermId), (TermId, u32)>,
}

impl Mover<'_> {
    /// The value times the factor, by the deadline if that can be done. With the depth that it has.
    fn scaled(
        &mut self,
        value: ValueId,
        factor: Factor,
        deadline: u32,
        passed: usize,
    ) -> (TermId, u32) {
        if let Some(&made) = self
            .made
            .get(&(value, factor.term))
            .filter(|made| made.1 <= deadline || made.1 <= self.best(value, factor))
        {
            return made;
        }
        let least = self.variants.least[value];
        let must_go_in = least >= deadline && self.best(value, factor) <= least && passed < LONGEST;
        let inside = (must_go_in || self.joins_for_free(value))
            .then(|| self.inside(value, factor, deadline, passed + 1))
            .flatten();
        let made = inside.unwrap_or_else(|| {
            self.require(value, deadline.saturating_sub(1));
            let depth = if self.view.program.is_ciphertext[value] { least + 1 } else { 0 };
            (self.terms.times(value, factor), depth)
        });
        self.made.insert((value, factor.term), made);
        made
    }

    fn best(&self, value: ValueId, factor: Factor) -> u32 {
        self.variants
            .taken(self.view, value, Kind::of(self.view, factor.plaintext), self.root)
            .depth
    }

    fn joins_for_free(&self, value: ValueId) -> bool {
        matches!(self.view.shape_for(value, self.root), Shape::Scaled(..))
            && self.view.only_user(value).is_some()
    }

    fn inside(
        &mut self,
        value: ValueId,
        factor: Factor,
        deadline: u32,
        passed: usize,
    ) -> Option<(TermId, u32)> {
        let view = self.view;
        let op = view.ir.values[value].op.filter(|_| passed <= LONGEST)?;
        let kind = Kind::of(view, factor.plaintext);
        Some(match view.shape_for(value, self.root) {
            Shape::Scaled(inner, plaintext) => {
                let merged = self.terms.merged(view, plaintext, factor)?;
                self.scaled(inner, merged, deadline, passed)
            }
            Shape::Sum(role, terms) => {
                let fits = |term: &ValueId| {
                    view.program.is_ciphertext[*term]
                        || view.limits.hold(view.plaintext(*term).times(factor.plaintext))
                };
                (view.limits != Limits::IntegerType || terms.iter().all(fits)).then_some(())?;
                let [a, b] = terms.map(|term| self.scaled(term, factor, deadline, passed));
                (self.terms.op(role, a.0, b.0), a.1.max(b.1))
            }
            Shape::Negated(a) => {
                let (inner, depth) = self.scaled(a, factor, deadline, passed);
                (self.terms.op(Role::Neg, inner, inner), depth)
            }
            Shape::Rotated(a) if kind.rotations => {
                let (inner, depth) = self.scaled(a, factor, deadline, passed);
                (self.terms.push(Term::Turned(op, inner)), depth)
            }
            Shape::Product(factors) => {
                let (side, _) = self.variants.best_factor(view, op, factors, kind)?;
                let other = factors[1 - side];
                let deadline = deadline.saturating_sub(1).max(self.variants.least[other]);
                let (scaled, depth) = self.scaled(factors[side], factor, deadline, passed);
                self.require(other, deadline);
                let partner = self.terms.value(other);
                (
                    self.terms.op(Role::Mul, scaled, partner),
                    depth.max(self.variants.least[other]) + 1,
                )
            }
            Shape::Rotated(_) | Shape::Other => return None,
        })
    }

    fn require(&mut self, value: ValueId, deadline: u32) {
        self.deadlines[value] = self.deadlines[value].min(deadline.max(self.variants.least[value]));
    }
}
