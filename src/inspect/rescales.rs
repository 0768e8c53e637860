//! For each rescale: the products whose scale it takes off, and the use that calls for it.

use std::fmt::Write as _;

use super::search::{Search, reach};
use super::wording::{listed, times};
use crate::api::Optimized;
use crate::base::Groups;
use crate::dialect::{Level, Program, Role, Scaling, Work};
use crate::ir::{Ir, OpId, UseId, ValueId};

/// Each reason, with the line that it is about.
pub fn explained(optimized: &Optimized) -> Vec<(usize, String)> {
    let program = &optimized.outcome.rewrite.program;
    let ir = &program.ir;
    let rescales: Vec<_> =
        ir.walk(Ir::ROOT).filter(|&op| program.scaling(op) == Scaling::Rescale).collect();
    let search = Search::new(ir.values.len());
    let mut reasons =
        Reasons { optimized, program, users: ir.users(), reach: reach(rescales.len()), search };
    rescales.into_iter().map(|op| (optimized.printed.line_of_op(op), reasons.text(op))).collect()
}

struct Reasons<'o> {
    optimized: &'o Optimized<'o>,
    program: &'o Program,
    users: Groups<UseId>,
    reach: usize,
    search: Search,
}

impl Reasons<'_> {
    fn text(&mut self, op: OpId) -> String {
        let Optimized { outcome, printed, .. } = self.optimized;
        let program = self.program;
        let operand = program.ir.uses[program.ir.ops[op].operands.at(0)].value;
        let result = program.ir.result(op);
        let level = program.level[operand];
        let from = match level {
            Level::Left(left) => left,
            Level::Spent(spent) => outcome.report.depth.unwrap_or(spent).saturating_sub(spent),
        };
        let runs = program.repeats(result).unwrap_or(u64::MAX);
        let (base, step) = outcome.target.price(Work::Rescale, level);
        let price =
            base.saturating_add(step.saturating_mul((outcome.audit.lengths[operand] - 2).into()));
        let cost = outcome.report.amount(price.saturating_mul(runs));
        let name = printed.names.of(result);
        let line = printed.line_of_op(op);
        let to = from.saturating_sub(1);
        let mut text = format!(
            "line {line}: {name} goes from level {from} to {to}, runs {}, and costs {cost}\n",
            times(runs)
        );
        if outcome.target.is_modular() {
            return text
                + "  because the noise allows it, and what follows is cheaper with fewer primes\n";
        }
        let (products, is_cut) = self.covered(operand);
        let named = products
            .iter()
            .map(|&(line, value)| format!("{} (line {line})", printed.names.of(value)));
        if !products.is_empty() {
            let _ = writeln!(text, "  covers {}", listed(named, is_cut));
        }
        let cause = self
            .cause(result)
            .map(|user| self.optimized.place_of(user).says("needs a single scale"));
        let _ = writeln!(
            text,
            "  because {}",
            cause.as_deref().unwrap_or("what follows is cheaper a level down")
        );
        text
    }

    /// Walks back to where the scale was doubled.
    fn covered(&mut self, value: ValueId) -> (Vec<(usize, ValueId)>, bool) {
        let program = self.program;
        let mut products = Vec::new();
        self.search.start(value);
        while self.search.seen() <= self.reach
            && let Some(value) = self.search.next()
        {
            match program.ir.values[value].op.map(|op| program.scaling(op)) {
                Some(Scaling::Product | Scaling::Upscale) => {
                    products.push((self.optimized.printed.line_of_value(value), value))
                }
                _ => self.search.extend(program.scale_sources(value)),
            }
        }
        products.sort_unstable();
        (products, self.search.next().is_some())
    }

    /// Walks forward to the nearest op that cannot take a double scale.
    fn cause(&mut self, value: ValueId) -> Option<OpId> {
        let program = self.program;
        let ir = &program.ir;
        self.search.start(value);
        while let Some(value) = self.search.next().filter(|_| self.search.seen() <= self.reach) {
            for &operand in self.users.of(value.index()).iter().take(self.reach) {
                let user = ir.uses[operand].op;
                let owner =
                    ir.parent(user).filter(|_| program.role(user) == Role::Yield).unwrap_or(user);
                let index = ir.ops[user].operands.position(operand);
                match (program.scaling(user), program.scaling(owner)) {
                    (Scaling::Keeps | Scaling::Drop(_), _) => {
                        self.search.extend(ir.ops[user].results.iter())
                    }
                    (_, Scaling::Branch) => self.search.extend(ir.ops[owner].results.get(index)),
                    (_, Scaling::Loop(_)) => {
                        let carried = program
                            .carried(owner)
                            .find(|c| [c.initial, c.yielded].contains(&operand));
                        self.search.extend(
                            carried
                                .into_iter()
                                .flat_map(|carried| [carried.argument, carried.result]),
                        );
                    }
                    _ => return Some(user),
                }
            }
        }
        None
    }
}
