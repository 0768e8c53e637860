//! For each relin: the products whose length it takes off, and the use that calls for it.

use std::collections::VecDeque;

use foldhash::HashSet;
use index_vec::IndexVec;
use serde::Serialize;

use crate::dialect::{Effect, Program, Returns, Role};
use crate::groups::Groups;
use crate::ir::{Ir, OpId, UseId, ValueId};
use crate::target::Unequal;
use crate::{Length, Module, Target};

/// The values that all searches together may visit. Relins along one long sum each cover all before them.
const SEARCH_BUDGET: usize = 20_000_000;

/// One relin of the rewritten IR. Names and lines are those of the rewritten text.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Relin {
    /// The function that it is in.
    pub function: Option<String>,
    /// The relin itself.
    #[serde(flatten)]
    pub place: Place,
    /// The length that it is given.
    pub from: Length,
    /// The length that it gives.
    pub to: Length,
    /// How often it runs.
    pub runs: u64,
    /// What all those runs cost.
    pub cost: u64,
    /// The products, and long arguments, whose length it takes off.
    pub covers: Vec<Place>,
    /// Whether there are more of those than were looked for.
    pub covers_more: bool,
    /// The nearest use that could not take the longer value, or that is cheaper for not taking it.
    pub forced_by: Option<Place>,
    /// Why it is there, as a sentence.
    pub reason: String,
}

/// An op or an argument in the rewritten text.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Place {
    /// The value, such as `%p`; `None` for an op with no result.
    pub value: Option<String>,
    /// The op's name; `None` for an argument.
    pub op: Option<String>,
    /// Counted from 1.
    pub line: usize,
}

pub fn relins(module: &Module, lengths: &IndexVec<ValueId, Length>, target: &Target) -> Vec<Relin> {
    let (program, ir) = (&module.program, &module.program.ir);
    let is_relin = |op| match program.effect(op) {
        Effect::Relin(operand, _) => Some((op, ir.uses[operand].value)),
        _ => None,
    };
    let found: Vec<_> = ir.ops.indices().filter_map(is_relin).collect();
    let reach = (SEARCH_BUDGET / found.len().max(1)).max(64);
    let reasons = Reasons { module, program, ir, lengths, target, users: ir.users(), reach };
    found.into_iter().map(|(op, source)| reasons.relin(op, source)).collect()
}

struct Reasons<'m> {
    module: &'m Module,
    program: &'m Program,
    ir: &'m Ir,
    lengths: &'m IndexVec<ValueId, Length>,
    target: &'m Target,
    users: Groups<UseId>,
    /// How many values one search may visit.
    reach: usize,
}

/// What a use would make of a longer value.
enum Reaction {
    Refuses(String),
    /// It could take it, but at a price.
    Prefers(String),
    Passes(Vec<ValueId>),
}

impl Reasons<'_> {
    fn relin(&self, op: OpId, source: ValueId) -> Relin {
        let copy = self.ir.ops[op].results.at(0);
        let (from, to, runs) = (
            self.lengths[source],
            self.lengths[copy],
            self.program.repeats(copy).unwrap_or(u64::MAX),
        );
        let price =
            self.target.relin_price(self.program.level[copy]).saturating_mul((from - to).into());
        let (covers, covers_more) = self.covered(source, to);
        let (forced_by, reason) = match self.cause(copy, from) {
            Some((user, problem)) => {
                let place = self.op_place(user);
                let op = place.op.as_deref().unwrap_or_default();
                let text =
                    place.value.as_ref().map_or(op.into(), |value| format!("{value} = {op}"));
                let reason = format!("`{text}` at line {} {problem}", place.line);
                (Some(place), reason)
            }
            None => (None, "no use needs it".into()),
        };
        let function = self
            .program
            .function_of(op)
            .map(|function| self.program.function_name(function).into());
        let (place, cost) = (self.op_place(op), price.saturating_mul(runs));
        Relin { function, place, from, to, runs, cost, covers, covers_more, forced_by, reason }
    }

    fn op_place(&self, op: OpId) -> Place {
        let Module { source, syntax, .. } = self.module;
        let value = self.ir.ops[op]
            .results
            .get(0)
            .map(|result| source.slice(syntax.values[result].span).to_owned());
        let (line, op) =
            (source.line_number(syntax.ops[op].span.start), Some(self.ir.name(op).into()));
        Place { value: value.filter(|name| !name.is_empty()), op, line }
    }

    /// Walks back through the values longer than `to`.
    fn covered(&self, source: ValueId, to: Length) -> (Vec<Place>, bool) {
        let (mut seen, mut queue) = (HashSet::from_iter([source]), VecDeque::from([source]));
        let mut covers = Vec::new();
        while let Some(value) = queue.pop_front() {
            let (is_origin, before) = self.made_from(value);
            if is_origin {
                covers.push(value);
            }
            let least = if is_origin { 2 } else { to };
            queue.extend(
                before
                    .into_iter()
                    .filter(|&earlier| self.lengths[earlier] > least && seen.insert(earlier)),
            );
            if seen.len() > self.reach {
                break;
            }
        }
        let Module { source, syntax, .. } = self.module;
        covers.sort_by_key(|&value| syntax.values[value].span.start);
        let place = |value: ValueId| Place {
            value: Some(syntax.name(source, value)),
            op: self.ir.values[value].op.map(|op| self.ir.name(op).into()),
            line: source.line_number(syntax.values[value].span.start),
        };
        (covers.into_iter().map(place).collect(), !queue.is_empty())
    }

    /// Whether length arises at this value, and the values that it gets length from.
    fn made_from(&self, value: ValueId) -> (bool, Vec<ValueId>) {
        let (program, ir, definition) = (self.program, self.ir, self.ir.values[value]);
        let values = |uses: &[UseId]| uses.iter().map(|&operand| ir.uses[operand].value).collect();
        let Some(op) = definition.op.or(ir.blocks[definition.block].parent) else {
            return (true, Vec::new());
        };
        match program.effect(op) {
            Effect::Product(uses) => (true, values(&uses)),
            Effect::Square(operand) => (true, values(&[operand])),
            Effect::Sum(uses, _) => (false, values(&uses)),
            Effect::Keep(operand, _) | Effect::Relin(operand, _) => (false, values(&[operand])),
            Effect::Loop(_) => {
                let carried = program
                    .carried(op)
                    .find(|carried| [carried.argument, carried.result].contains(&value));
                (
                    false,
                    carried
                        .map_or(Vec::new(), |carried| values(&[carried.initial, carried.yielded])),
                )
            }
            Effect::Branch => (
                false,
                program.merged(op).find(|m| m.0 == value).map_or(Vec::new(), |m| values(&m.1)),
            ),
            Effect::Call(callee) => {
                match program.returned(callee, ir.ops[op].results.position(value)) {
                    Some(returned) => (false, vec![returned]),
                    None => (true, Vec::new()),
                }
            }
            _ => (true, Vec::new()),
        }
    }

    /// Walks forward as if `copy` had length `long`, to the first use that could not take that.
    fn cause(&self, copy: ValueId, long: Length) -> Option<(OpId, String)> {
        let (mut seen, mut queue) = (HashSet::from_iter([copy]), VecDeque::from([copy]));
        let mut preference = None;
        while let Some(value) = queue.pop_front().filter(|_| seen.len() <= self.reach) {
            for &operand in self.users.of(value.index()).iter().take(self.reach) {
                match self.reaction(operand, long) {
                    Reaction::Refuses(problem) => return Some((self.ir.uses[operand].op, problem)),
                    Reaction::Prefers(gain) => {
                        preference = preference.or(Some((self.ir.uses[operand].op, gain)))
                    }
                    Reaction::Passes(next) => {
                        queue.extend(next.into_iter().filter(|&next| seen.insert(next)))
                    }
                }
            }
        }
        preference
    }

    fn reaction(&self, operand: UseId, long: Length) -> Reaction {
        let (program, ir, op) = (self.program, self.ir, self.ir.uses[operand].op);
        let length = |operand: UseId| self.lengths[ir.uses[operand].value];
        let other = |[a, b]: [UseId; 2]| if a == operand { b } else { a };
        let index = ir.ops[op].operands.position(operand);
        let needs = |length: Length| Reaction::Refuses(format!("needs length {length}"));
        let results = || Reaction::Passes(ir.ops[op].results.iter().collect());
        let product = |partner: Length| match (long + partner - 1, self.target.longest()) {
            (length, limit) if length > limit => {
                Reaction::Refuses(format!("would give length {length}, above the limit of {limit}"))
            }
            (length, _) => {
                Reaction::Prefers(format!("would give length {length}, which costs more"))
            }
        };
        match (program.effect(op), ir.parent(op).filter(|_| program.role(op) == Role::Yield)) {
            (Effect::Product(uses), _) if ir.uses[other(uses)].value != ir.uses[operand].value => {
                product(length(other(uses)))
            }
            (Effect::Product(_) | Effect::Square(_), _) => product(long),
            (Effect::Sum(uses, work), _) if self.target.unequal(work) == Unequal::Refused => {
                Reaction::Refuses(format!("needs both operands at length {}", length(other(uses))))
            }
            (Effect::Sum([first, second], work), _)
                if self.target.unequal(work) == Unequal::LongerFirst
                    && operand == second
                    && length(first) < long =>
            {
                Reaction::Refuses("cannot take the longer ciphertext second".into())
            }
            (Effect::Keep(_, work), _) if !self.target.takes_long(work) => needs(2),
            (Effect::Sum(..) | Effect::Keep(..) | Effect::Relin(..), _) => results(),
            (Effect::Nothing, Some(parent)) if program.role(parent) == Role::If => {
                Reaction::Refuses(format!(
                    "has to match the other branch's length {}",
                    length(operand)
                ))
            }
            (Effect::Loop(_), _) | (Effect::Nothing, Some(_)) => {
                Reaction::Refuses(format!("carries length {} on every trip", length(operand)))
            }
            (Effect::Call(callee), _) => needs(program.arrival(callee, index)),
            (Effect::Return(function), _) => match program.returns(function, index) {
                Returns::Exactly(length) | Returns::AtMost(length @ 2) => needs(length),
                Returns::AtMost(most) if most < long => {
                    Reaction::Refuses(format!("needs at most length {most}"))
                }
                _ => Reaction::Passes(
                    program
                        .calls
                        .callers(function)
                        .iter()
                        .map(|&call| ir.ops[call].results.at(index))
                        .collect(),
                ),
            },
            _ => needs(program.taken_length(operand)),
        }
    }
}
