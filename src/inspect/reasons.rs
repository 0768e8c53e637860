//! For each relin: the products whose length it takes off, and the use that calls for it.

use index_vec::IndexVec;
use serde::Serialize;

use super::search::{Search, reach};
use crate::api::Optimized;
use crate::base::{Error, Groups, Length};
use crate::dialect::{Effect, Program, Returns, Role};
use crate::ir::{Ir, OpId, UseId, ValueId};
use crate::print::Printed;
use crate::target::{Target, Unequal};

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

impl Place {
    /// A sentence with the op as its subject.
    pub(super) fn says(&self, predicate: &str) -> String {
        let op = self.op.as_deref().unwrap_or_default();
        match &self.value {
            Some(value) => format!("`{value} = {op}` at line {} {predicate}", self.line),
            None => format!("`{op}` at line {} {predicate}", self.line),
        }
    }
}

impl Optimized<'_> {
    /// Each relin of the rewritten IR, with its cost and its reason.
    pub fn relins(&self) -> Result<Vec<Relin>, Error> {
        let reasons = Reasons::new(self);
        Ok(reasons.of(&reasons.relins).collect())
    }

    pub(super) fn place_of(&self, op: OpId) -> Place {
        let ir = &self.outcome.rewrite.program.ir;
        let name = ir.ops[op].results.get(0).map(|result| self.printed.names.stem(result));
        Place {
            value: name.filter(|name| !name.is_empty()).map(String::from),
            op: Some(ir.name(op).into()),
            line: self.printed.line_of_op(op),
        }
    }
}

pub struct Reasons<'o> {
    /// In the order of the text.
    pub relins: Vec<OpId>,
    optimized: &'o Optimized<'o>,
    printed: &'o Printed<'o>,
    program: &'o Program,
    ir: &'o Ir,
    lengths: &'o IndexVec<ValueId, Length>,
    target: &'o Target,
    users: Groups<UseId>,
    /// How many values one search may visit.
    reach: usize,
}

/// What a use would make of a longer value.
enum Reaction {
    Refuses(String),
    /// It could take it, but at a price.
    Prefers(String),
    /// To its results.
    Passes,
    /// To this result of each call of the function.
    Returns(OpId, usize),
}

impl<'o> Reasons<'o> {
    pub fn new(optimized: &'o Optimized) -> Self {
        let Optimized { outcome, printed, .. } = optimized;
        let program = &outcome.rewrite.program;
        let ir = &program.ir;
        let is_relin =
            |&op: &OpId| program.role(op) == Role::Relin && program.is_ciphertext[ir.result(op)];
        let mut relins: Vec<_> = ir.walk(Ir::ROOT).filter(is_relin).collect();
        if ir.ops.iter().any(|op| !op.blocks.is_sorted()) {
            relins.sort_by_cached_key(|&relin| printed.line_of_op(relin));
        }
        let reach = reach(relins.len());
        let lengths = &outcome.audit.lengths;
        Reasons {
            relins,
            optimized,
            printed,
            program,
            ir,
            lengths,
            target: &outcome.target,
            users: ir.users(),
            reach,
        }
    }

    pub fn of(&self, relins: &[OpId]) -> impl Iterator<Item = Relin> {
        let mut search = Search::new(self.ir.values.len());
        relins.iter().map(move |&relin| self.relin(relin, &mut search))
    }

    fn relin(&self, op: OpId, search: &mut Search) -> Relin {
        let program = self.program;
        let source = self.ir.uses[self.ir.ops[op].operands.at(0)].value;
        let copy = self.ir.result(op);
        let from = self.lengths[source];
        let to = self.lengths[copy];
        let runs = program.repeats(copy).unwrap_or(u64::MAX);
        let price = self.target.relin_price(program.level[copy]).saturating_mul((from - to).into());
        let (covers, covers_more) = self.covered(source, to, search);
        let cause = self
            .cause(copy, from, search)
            .map(|(user, problem)| (self.optimized.place_of(user), problem));
        Relin {
            function: program
                .function_of(op)
                .map(|function| program.function_name(function).into()),
            place: self.optimized.place_of(op),
            from,
            to,
            runs,
            cost: price.saturating_mul(runs),
            covers,
            covers_more,
            reason: cause
                .as_ref()
                .map_or_else(|| "no use needs it".into(), |(user, problem)| user.says(problem)),
            forced_by: cause.map(|(user, _)| user),
        }
    }

    /// Walks back through the values longer than `to`.
    fn covered(&self, source: ValueId, to: Length, search: &mut Search) -> (Vec<Place>, bool) {
        let mut covers = Vec::new();
        search.start(source);
        while let Some(value) = search.next() {
            let (is_origin, before) = self.made_from(value);
            if is_origin {
                covers.push((self.printed.line_of_value(value), value));
            }
            let least = if is_origin { 2 } else { to };
            search.extend(
                before.into_iter().flatten().filter(|&earlier| self.lengths[earlier] > least),
            );
            if search.seen() > self.reach {
                break;
            }
        }
        covers.sort_unstable();
        let place = |(line, value): (usize, ValueId)| Place {
            value: Some(self.printed.names.of(value).to_string()),
            op: self.ir.values[value].op.map(|op| self.ir.name(op).into()),
            line,
        };
        (covers.into_iter().map(place).collect(), search.next().is_some())
    }

    /// Whether length arises at this value, and the values that it gets length from.
    fn made_from(&self, value: ValueId) -> (bool, [Option<ValueId>; 2]) {
        let program = self.program;
        let ir = self.ir;
        let definition = ir.values[value];
        let both = |uses: [UseId; 2]| uses.map(|operand| Some(ir.uses[operand].value));
        let one = |operand: UseId| [Some(ir.uses[operand].value), None];
        let Some(op) = definition.op.or(ir.blocks[definition.block].parent) else {
            return (true, [None; 2]);
        };
        match program.effect(op) {
            Effect::Product(uses) => (true, both(uses)),
            Effect::Square(operand) => (true, one(operand)),
            Effect::Sum(uses, _) => (false, both(uses)),
            Effect::Keep(operand, _) | Effect::Relin(operand, _) => (false, one(operand)),
            Effect::Loop(_) => {
                let carried = program
                    .carried(op)
                    .find(|carried| [carried.argument, carried.result].contains(&value));
                (
                    false,
                    carried.map_or([None; 2], |carried| both([carried.initial, carried.yielded])),
                )
            }
            Effect::Branch => {
                let merged = program.merged(op).find(|merged| merged.0 == value);
                (false, merged.map_or([None; 2], |(_, yields)| both(yields)))
            }
            Effect::Call(callee) => {
                let returned = program.returned(callee, ir.ops[op].results.position(value));
                (returned.is_none(), [returned, None])
            }
            _ => (true, [None; 2]),
        }
    }

    /// Walks forward as if `copy` had length `long`, to the first use that could not take that.
    fn cause(&self, copy: ValueId, long: Length, search: &mut Search) -> Option<(OpId, String)> {
        let ir = self.ir;
        let mut preference = None;
        search.start(copy);
        while let Some(value) = search.next().filter(|_| search.seen() <= self.reach) {
            for &operand in self.users.of(value.index()).iter().take(self.reach) {
                let user = ir.uses[operand].op;
                match self.reaction(operand, long) {
                    Reaction::Refuses(problem) => return Some((user, problem)),
                    Reaction::Prefers(gain) => preference = preference.or(Some((user, gain))),
                    Reaction::Passes => search.extend(ir.ops[user].results.iter()),
                    Reaction::Returns(function, index) => {
                        let calls = self.program.calls.callers(function);
                        search.extend(calls.iter().map(|&call| ir.ops[call].results.at(index)));
                    }
                }
            }
        }
        preference
    }

    fn reaction(&self, operand: UseId, long: Length) -> Reaction {
        let program = self.program;
        let ir = self.ir;
        let op = self.ir.uses[operand].op;
        let length = |operand: UseId| self.lengths[ir.uses[operand].value];
        let other = |[a, b]: [UseId; 2]| if a == operand { b } else { a };
        let index = ir.ops[op].operands.position(operand);
        let needs = |length: Length| Reaction::Refuses(format!("needs length {length}"));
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
            _ if self
                .optimized
                .outcome
                .rewrite
                .takes_short
                .contains(&program.ir.uses[operand].op) =>
            {
                Reaction::Refuses("would lose too much precision on a long ciphertext".into())
            }
            (Effect::Sum(..) | Effect::Keep(..) | Effect::Relin(..), _) => Reaction::Passes,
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
                _ => Reaction::Returns(function, index),
            },
            _ => needs(program.taken_length(operand)),
        }
    }
}
