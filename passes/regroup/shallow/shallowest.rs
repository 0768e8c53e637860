//! A plaintext goes on the shallowest factor: `c * (x * x²)` is `(c * x) * x²`.
//!
//! That can add ops, so it is done only on the critical paths. The walk goes back from the results, and gives each value
//! its *deadline*: the depth that it may have if they are to have their least. A product with a plaintext that can meet that as it is
//! written stays. All critical paths shrink at once, since one alone would gain nothing.

use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};

use super::formula::{Factor, Formula, Term, TermId, Terms};
use super::variants::{Kind, Variants};
use super::view::{Shape, View};
use crate::dialect::{Role, Scaling};
use crate::ir::{OpId, ValueId};

/// The most ops in a row that one plaintext goes through. It bounds the recursion.
const LONGEST: usize = 500;
const NO_DEADLINE: u32 = u32::MAX;

/// No deadline is below its value's least depth, so each can be met.
struct Deadlines<'d> {
    of_value: IndexVec<ValueId, u32>,
    variants: &'d Variants,
}

/// A value times a plaintext.
#[derive(Clone, Copy)]
struct Scaled {
    term: TermId,
    depth: u32,
}

pub fn find(view: &View, most_extra: u32) -> Vec<Formula> {
    let variants = Variants::new(view, most_extra);
    let is_end = |op| matches!(view.program.scaling(op), Scaling::Leave | Scaling::Fresh);
    let results = view.ops.iter().filter(|&&op| is_end(op)).flat_map(|&op| view.operands(op));
    let least_depth = results.map(|value| variants.least[value]).max().unwrap_or(0);
    let mut deadlines =
        Deadlines { of_value: index_vec![NO_DEADLINE; view.ir.values.len()], variants: &variants };
    let mut formulas = Vec::new();
    // All uses of a value come before it in this order, so its deadline is final when it is reached.
    for &op in view.ops.iter().rev() {
        let deadline =
            view.given_by(op).map(|value| deadlines.of_value[value]).min().unwrap_or(NO_DEADLINE);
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
            let moved = mover.scaled(value, factor, deadline, 0);
            let depth_as_written = variants.least[value] + 1;
            if moved.depth < depth_as_written {
                let what = "moved the plaintext to a shallower factor".into();
                formulas.push(mover.terms.finish(
                    op,
                    moved.term,
                    what,
                    depth_as_written - moved.depth,
                ));
            }
            continue;
        }
        for value in view.operands(op) {
            let allowed = match view.program.scaling(op) {
                // A result that is not among the deepest keeps a level of room.
                Scaling::Leave | Scaling::Fresh => {
                    least_depth.saturating_sub(1).min(view.depths[value])
                }
                Scaling::Product | Scaling::Kernel(_) | Scaling::Keeps => {
                    deadline.saturating_sub(view.spends(op))
                }
                _ => 0,
            };
            deadlines.tighten(value, allowed);
        }
    }
    formulas.reverse();
    formulas
}

impl Deadlines<'_> {
    fn tighten(&mut self, value: ValueId, deadline: u32) {
        self.of_value[value] = self.of_value[value].min(deadline.max(self.variants.least[value]));
    }
}

struct Mover<'m, 'd> {
    view: &'m View<'m>,
    variants: &'m Variants,
    root: OpId,
    deadlines: &'m mut Deadlines<'d>,
    terms: Terms,
    /// Each value times each factor.
    made: HashMap<(ValueId, TermId), Scaled>,
}

impl Mover<'_, '_> {
    /// The value times the factor, by the deadline if that can be done. The factor has `passed` so many ops.
    fn scaled(&mut self, value: ValueId, factor: Factor, deadline: u32, passed: usize) -> Scaled {
        let kind = Kind::of(self.view, factor.plaintext);
        let best_depth = self.variants.taken(self.view, value, kind, self.root).depth;
        if let Some(&made) = self.made.get(&(value, factor.term))
            && made.depth <= deadline.max(best_depth)
        {
            return made;
        }
        let least = self.variants.least[value];
        let is_late_on_top = least >= deadline;
        let is_sooner_inside = best_depth <= least;
        let goes_in = is_late_on_top && is_sooner_inside || self.joins_for_free(value);
        let inside = if goes_in && passed < LONGEST {
            self.inside(value, factor, deadline, passed + 1)
        } else {
            None
        };
        let made = inside.unwrap_or_else(|| self.on_top(value, factor, deadline));
        self.made.insert((value, factor.term), made);
        made
    }

    /// Whether the value is a product with a plaintext that nothing else uses.
    fn joins_for_free(&self, value: ValueId) -> bool {
        matches!(self.view.shape_for(value, self.root), Shape::Scaled(..))
            && self.view.only_user(value).is_some()
    }

    fn on_top(&mut self, value: ValueId, factor: Factor, deadline: u32) -> Scaled {
        self.deadlines.tighten(value, deadline.saturating_sub(1));
        let depth =
            if self.view.program.is_ciphertext[value] { self.variants.least[value] + 1 } else { 0 };
        Scaled { term: self.terms.times(value, factor), depth }
    }

    /// The op that gives the value, written anew with the factor on its operands. `None` if the factor cannot pass it.
    fn inside(
        &mut self,
        value: ValueId,
        factor: Factor,
        deadline: u32,
        passed: usize,
    ) -> Option<Scaled> {
        let view = self.view;
        let op = view.ir.values[value].op?;
        let kind = Kind::of(view, factor.plaintext);
        match view.shape_for(value, self.root) {
            Shape::Scaled(inner, plaintext) => {
                let merged = self.terms.merged(view, plaintext, factor)?;
                Some(self.scaled(inner, merged, deadline, passed))
            }
            Shape::Sum(role, terms) => {
                let takes_factor = |&term: &ValueId| {
                    view.program.is_ciphertext[term]
                        || view.may_scale_addend(term, factor.plaintext)
                };
                if !terms.iter().all(takes_factor) {
                    return None;
                }
                let [a, b] = terms.map(|term| self.scaled(term, factor, deadline, passed));
                Some(Scaled {
                    term: self.terms.op(role, a.term, b.term),
                    depth: a.depth.max(b.depth),
                })
            }
            Shape::Negated(a) => {
                let inner = self.scaled(a, factor, deadline, passed);
                Some(Scaled { term: self.terms.op(Role::Neg, inner.term, inner.term), ..inner })
            }
            Shape::Rotated(a) if kind.passes_rotations => {
                let inner = self.scaled(a, factor, deadline, passed);
                Some(Scaled { term: self.terms.push(Term::Turned(op, inner.term)), ..inner })
            }
            Shape::Product(factors) => {
                let (side, _) = self.variants.best_factor(view, op, factors, kind)?;
                let other = factors[1 - side];
                let deadline = deadline.saturating_sub(1).max(self.variants.least[other]);
                let inner = self.scaled(factors[side], factor, deadline, passed);
                self.deadlines.tighten(other, deadline);
                let partner = self.terms.value(other);
                let depth = inner.depth.max(self.variants.least[other]) + 1;
                Some(Scaled { term: self.terms.op(Role::Mul, inner.term, partner), depth })
            }
            Shape::Rotated(_) | Shape::Other => None,
        }
    }
}
