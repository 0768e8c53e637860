//! Checks that each known op has the operands, results and regions that it should.

use crate::base::limits;
use crate::base::words::count;
use crate::dialect::{Dialect, Mgmt, Program, Role, usage};
use crate::ir::{BlockId, Fault, Ir, OpId, Site};

pub fn check(program: &Program) -> Result<(), Fault> {
    program.ir.walk(Ir::ROOT).try_for_each(|op| Shape { program, ir: &program.ir, op }.check())
}

struct Shape<'p> {
    program: &'p Program,
    ir: &'p Ir,
    op: OpId,
}

impl Shape<'_> {
    fn check(&self) -> Result<(), Fault> {
        let program = self.program;
        let op = &self.ir.ops[self.op];
        let operands = op.operands.len();
        let results = op.results.len();
        let heir = program.dialect == Dialect::Heir;
        for attr in op.attrs.iter().map(|id| self.ir.attrs[id]).filter(|_| heir) {
            if program.mgmt(attr.value).is_none() && self.ir.text(attr.key) == Mgmt::KEY {
                return Err(self.fault("has a `mgmt.mgmt` attribute that cannot be read").hint(
                    "write it as `#mgmt.mgmt<level = 1, dimension = 3>`, with a dimension of 2 or more",
                ));
            }
        }
        match program.role(self.op) {
            Role::Constant => {
                self.simple(0)?;
                self.require(self.ir.attr(self.op, "value").is_some(), "needs a value")
            }
            Role::Mul | Role::Add | Role::Sub => self.simple(2),
            Role::Rotate if heir => self.simple(operands.max(1)),
            Role::Rotate => {
                self.simple(1)?;
                self.require(
                    self.ir.attr(self.op, "by").is_some(),
                    "needs `by` and a number of slots",
                )
            }
            Role::Drop if !heir => {
                self.simple(1)?;
                let is_valid = program.levels_dropped(self.op).is_some_and(|levels| levels > 0);
                self.require(is_valid, "needs `by` and a number of levels from 1 up")
            }
            Role::Square
            | Role::Neg
            | Role::Rescale
            | Role::Bootstrap
            | Role::Drop
            | Role::Upscale => self.simple(1),
            Role::Extract => self.simple(operands.max(1)),
            Role::Insert => self.simple(operands.max(2)),
            Role::Relin => {
                self.simple(1)?;
                let [operand, result] = [self.ir.uses[op.operands.at(0)].value, op.results.at(0)];
                self.require(
                    program.width(operand) == program.width(result),
                    "cannot change its operand's shape",
                )?;
                let valid = program
                    .relin_length(self.op)
                    .is_some_and(|to| (2..=limits::LENGTH).contains(&to));
                self.require(
                    valid,
                    &format!("needs `to` and a length from 2 to {}", limits::LENGTH),
                )
            }
            Role::Func => self.function(),
            Role::Return | Role::Yield => {
                self.counts("gives", "result", 0, results)?;
                let in_region = self.ir.parent(self.op).is_some_and(|parent| {
                    matches!(program.role(parent), Role::For | Role::If | Role::Generic)
                });
                self.require(
                    program.role(self.op) == Role::Yield || !in_region,
                    "cannot leave a loop, a branch or a `secret.generic`",
                )?;
                self.require(
                    self.ir.terminator(op.block) == Some(self.op),
                    "is not the last op of its block",
                )
            }
            Role::Call => program.calls.callee(self.op).map_or(Ok(()), |callee| {
                let signature = &self.ir.signatures[&callee];
                let fix =
                    |fault: Fault| fault.hint("the call has to match the function's signature");
                self.counts("takes", "operand", signature.inputs.len(), operands).map_err(fix)?;
                self.counts("gives", "result", signature.results.len(), results).map_err(fix)
            }),
            Role::For => {
                let body = self.only_block()?;
                let carried = self.ir.blocks[body].args.len().checked_sub(1);
                self.require(
                    carried.is_some_and(|carried| carried <= operands),
                    "lacks an operand or its counter",
                )?;
                self.counts("gives", "result", carried.unwrap_or(0), results)?;
                self.yields(body)
            }
            Role::If => {
                let regions = op.blocks.iter().map(|&block| self.ir.blocks[block].region);
                let complete = regions.clone().eq([0, 1]) || results == 0 && regions.eq([0]);
                self.require(
                    complete,
                    "needs one block for each branch, and an `else` if it has results",
                )?;
                self.require(
                    op.blocks.iter().all(|&b| self.ir.blocks[b].args.is_empty()),
                    "has no block arguments",
                )?;
                op.blocks.iter().try_for_each(|&branch| self.yields(branch))
            }
            Role::Generic => {
                let body = self.only_block()?;
                self.counts("has", "block argument", operands, self.ir.blocks[body].args.len())?;
                self.yields(body)
            }
            _ => Ok(()),
        }
    }

    /// One result, no regions, and in HEIR's dialects a type: a relin of the result repeats it.
    fn simple(&self, operands: usize) -> Result<(), Fault> {
        let op = &self.ir.ops[self.op];
        self.counts("takes", "operand", operands, op.operands.len())?;
        self.counts("gives", "result", 1, op.results.len())?;
        self.require(op.blocks.is_empty(), "has no regions")?;
        let typed = self.ir.values[op.results.at(0)].ty.is_some();
        self.require(typed || self.program.dialect == Dialect::Fhe, "needs a type")
    }

    fn function(&self) -> Result<(), Fault> {
        let signature = &self.ir.signatures[&self.op];
        let blocks = &self.ir.ops[self.op].blocks;
        let Some(body) = self.ir.body(self.op) else {
            let declared = blocks.iter().all(|&block| self.ir.blocks[block].args.is_empty());
            return self.require(declared && blocks.len() <= 1, "has an empty body");
        };
        self.counts(
            "needs",
            "named argument",
            signature.inputs.len(),
            self.ir.blocks[body].args.len(),
        )?;
        let unfinished = || {
            self.fault("has a block that does not end in a `return` or a branch")
                .hint("add one as its last op")
        };
        for &block in blocks {
            let exit = self.ir.terminator(block).ok_or_else(unfinished)?;
            let exit = Shape { op: exit, ..*self };
            if self.program.role(exit.op) == Role::Return {
                exit.counts(
                    "takes",
                    "operand",
                    signature.results.len(),
                    self.ir.ops[exit.op].operands.len(),
                )
                .map_err(|fault| {
                    fault.hint("return one value for each result type of the function")
                })?;
            } else if self.program.role(exit.op) != Role::Unknown {
                return Err(unfinished());
            }
        }
        Ok(())
    }

    fn only_block(&self) -> Result<BlockId, Fault> {
        match self.ir.ops[self.op].blocks[..] {
            [block] => Ok(block),
            _ => Err(self.fault("has exactly one block")),
        }
    }

    fn yields(&self, block: BlockId) -> Result<(), Fault> {
        let results = self.ir.ops[self.op].results;
        let typed = results.iter().all(|result| self.ir.values[result].ty.is_some());
        self.require(typed || self.program.dialect == Dialect::Fhe, "needs its result types")?;
        match self.ir.terminator(block).filter(|&op| self.program.role(op) == Role::Yield) {
            None => {
                self.require(results.is_empty(), "has results, so its block has to end in a yield")
            }
            Some(op) => Shape { op, ..*self }
                .counts("takes", "operand", results.len(), self.ir.ops[op].operands.len())
                .map_err(|fault| fault.hint("yield one value for each result of the op around it")),
        }
    }

    fn counts(&self, verb: &str, noun: &str, expected: usize, found: usize) -> Result<(), Fault> {
        if expected == found {
            return Ok(());
        }
        Err(self.fault(&format!("{verb} {} here, not {found}", count(expected, noun))))
    }

    fn require(&self, holds: bool, problem: &str) -> Result<(), Fault> {
        if holds { Ok(()) } else { Err(self.fault(problem)) }
    }

    fn fault(&self, problem: &str) -> Fault {
        let name = self.ir.name(self.op);
        Fault::new(Site::Op(self.op), format!("`{name}` {problem}"))
            .hint(usage(name).unwrap_or_default())
    }
}
