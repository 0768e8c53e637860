//! Unrolls loops, follows branches and inlines calls. A [`Machine`] says what each other op gives.

use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};

use crate::base::limits;
use crate::base::words::count;
use crate::dialect::{IntegerOp, Program, Role};
use crate::ir::{BlockId, Fault, Ir, OpId, Site, UseId, ValueId};

/// Of one value, each in a branch of its own. Any before those copies the value, which is only slower.
const MOST_LAST_USES: usize = 4;

#[derive(Clone)]
pub enum Operand<Data> {
    Data(Data),
    /// A loop bound, an index or a condition.
    Integer(i64),
}

pub trait Machine {
    type Data: Clone;
    /// The ops that it knows, as a hint.
    const KNOWS: &'static str;

    /// For an op with one result and no regions. `None` if the machine does not know it.
    fn op(
        &mut self,
        op: OpId,
        operands: Vec<Operand<Self::Data>>,
    ) -> Result<Option<Operand<Self::Data>>, Fault>;

    /// For an op whose region the machine runs by itself. `outer` gives the values that the region takes from outside.
    fn op_with_region(
        &mut self,
        _: OpId,
        _operands: Vec<Operand<Self::Data>>,
        _outer: &dyn Fn(ValueId) -> Option<Operand<Self::Data>>,
    ) -> Option<Vec<Operand<Self::Data>>> {
        None
    }

    /// The walker runs such an op by itself where its operands are integers. HEIR's packing runs millions of them.
    fn integer_op(program: &Program, op: OpId) -> Option<IntegerOp> {
        program.integer_op(op)
    }

    /// Is told each time that a value of the program gets its data.
    fn bound(&mut self, _: ValueId, _: &Self::Data) {}

    /// What a call gives, if the machine remembers that.
    fn recall(&self, _callee: OpId, _: &[Operand<Self::Data>]) -> Option<Vec<Operand<Self::Data>>> {
        None
    }

    /// Is told the arguments and the results of each call that ran.
    fn remember(&mut self, _callee: OpId, _: Vec<Operand<Self::Data>>, _: &[Operand<Self::Data>]) {}
}

type Operands<M> = Vec<Operand<<M as Machine>::Data>>;
type Frame<M> = HashMap<ValueId, Operand<<M as Machine>::Data>>;

pub struct Walker<'p, M> {
    program: &'p Program,
    pub machine: M,
    /// Such a use takes its value out of the frame, so that the machine can change it in place.
    is_last_use: IndexVec<UseId, bool>,
    integer_ops: IndexVec<OpId, Option<IntegerOp>>,
    /// Ops and blocks entered so far, and blocks open now.
    work: usize,
    most_work: usize,
    depth: usize,
}

impl<'p, M: Machine> Walker<'p, M> {
    pub fn new(program: &'p Program, machine: M, most_work: usize) -> Self {
        let is_last_use = last_uses(program);
        let integer_ops = program.ir.ops.indices().map(|op| M::integer_op(program, op)).collect();
        Walker { program, machine, is_last_use, integer_ops, work: 0, most_work, depth: 0 }
    }

    /// Before another run, which gets the whole limit again.
    pub fn reset(&mut self) {
        (self.work, self.depth) = (0, 0);
    }

    /// What the function returns. A fault about the call itself points at `site`.
    pub fn call(
        &mut self,
        site: OpId,
        function: OpId,
        arguments: Operands<M>,
    ) -> Result<Operands<M>, Fault> {
        let body = self.program.ir.body(function).ok_or_else(|| self.cannot_run(site))?;
        self.block(site, body, arguments, &mut Frame::<M>::default())
    }

    /// Returns what the block yields.
    fn block(
        &mut self,
        site: OpId,
        block: BlockId,
        arguments: Operands<M>,
        frame: &mut Frame<M>,
    ) -> Result<Operands<M>, Fault> {
        let ir = &self.program.ir;
        self.depth += 1;
        self.work += 1 + ir.blocks[block].ops.len();
        if self.depth > limits::NESTING {
            let message = format!("calls and regions nest deeper than {}", limits::NESTING);
            return Err(Fault::new(Site::Op(site), message));
        } else if self.work > self.most_work {
            let message = format!("the run passes the limit of {}", count(self.most_work, "op"));
            return Err(Fault::new(Site::Op(site), message));
        }
        for (&value, argument) in ir.blocks[block].args.iter().zip(arguments) {
            self.bind(value, argument, frame);
        }
        let mut yielded = Vec::new();
        for &op in &ir.blocks[block].ops {
            if let Some(integer) = self.integer_result(op, frame) {
                frame.insert(ir.result(op), Operand::Integer(integer));
                continue;
            }
            let operands = ir.ops[op].operands.iter().map(|operand| self.take(operand, frame));
            let operands = operands.collect::<Option<_>>().ok_or_else(|| self.cannot_run(op))?;
            match self.program.role(op) {
                Role::Return | Role::Yield => yielded = operands,
                Role::Call | Role::If | Role::For | Role::Generic => {
                    let results = self.enter(op, operands, frame)?;
                    for (value, result) in ir.ops[op].results.iter().zip(results) {
                        self.bind(value, result, frame);
                    }
                }
                _ if ir.ops[op].results.len() == 1 && ir.ops[op].blocks.is_empty() => {
                    let result = self.machine.op(op, operands)?;
                    self.bind(ir.result(op), result.ok_or_else(|| self.cannot_run(op))?, frame);
                }
                _ => {
                    let outer = |value| frame.get(&value).cloned();
                    let results = self.machine.op_with_region(op, operands, &outer);
                    let results = results.ok_or_else(|| self.cannot_run(op))?;
                    for (value, result) in ir.ops[op].results.iter().zip(results) {
                        self.bind(value, result, frame);
                    }
                }
            }
        }
        self.depth -= 1;
        Ok(yielded)
    }

    fn integer_result(&self, op: OpId, frame: &Frame<M>) -> Option<i64> {
        let integer_op = self.integer_ops[op]?;
        let mut operands = self.program.ir.operands(op);
        let a = operands.next()?;
        let b = operands.next().unwrap_or(a);
        match (frame.get(&a)?, frame.get(&b)?) {
            (&Operand::Integer(a), &Operand::Integer(b)) => integer_op.result(a, b),
            _ => None,
        }
    }

    fn bind(&mut self, value: ValueId, operand: Operand<M::Data>, frame: &mut Frame<M>) {
        if let Operand::Data(data) = &operand {
            self.machine.bound(value, data);
        }
        frame.insert(value, operand);
    }

    fn take(&self, operand: UseId, frame: &mut Frame<M>) -> Option<Operand<M::Data>> {
        let value = self.program.ir.uses[operand].value;
        match frame.get(&value)? {
            Operand::Data(_) if self.is_last_use[operand] => frame.remove(&value),
            known => Some(known.clone()),
        }
    }

    fn enter(
        &mut self,
        op: OpId,
        mut operands: Operands<M>,
        frame: &mut Frame<M>,
    ) -> Result<Operands<M>, Fault> {
        let program = self.program;
        let ir = &program.ir;
        match (program.role(op), &operands[..]) {
            (Role::Call, _) => {
                let callee = program.calls.callee(op).ok_or_else(|| self.cannot_run(op))?;
                if let Some(results) = self.machine.recall(callee, &operands) {
                    return Ok(results);
                }
                let results = self.call(op, callee, operands.clone())?;
                self.machine.remember(callee, operands, &results);
                Ok(results)
            }
            (Role::Generic, _) => self.block(op, ir.ops[op].blocks[0], operands, frame),
            (Role::If, &[Operand::Integer(condition)]) if ir.name(op) == "scf.if" => {
                match ir.ops[op].blocks.get(usize::from(condition == 0)) {
                    Some(&branch) => self.block(op, branch, Vec::new(), frame),
                    None => Ok(Vec::new()),
                }
            }
            (Role::For, _) => {
                let known = |value| match frame.get(&value) {
                    Some(&Operand::Integer(integer)) => Some(integer),
                    _ => None,
                };
                let trips = program.trips_given(op, known).ok_or_else(|| self.cannot_run(op))?;
                let mut carried = operands.split_off(operands.len() - ir.ops[op].results.len());
                let mut counter = trips.first;
                for _ in 0..trips.count {
                    carried.insert(0, Operand::Integer(counter));
                    carried = self.block(op, ir.ops[op].blocks[0], carried, frame)?;
                    counter = counter.wrapping_add(trips.step);
                }
                Ok(carried)
            }
            _ => Err(self.cannot_run(op)),
        }
    }

    fn cannot_run(&self, op: OpId) -> Fault {
        let message = format!("cannot run this `{}`", self.program.ir.name(op));
        Fault::new(Site::Op(op), message).hint(M::KNOWS)
    }
}

/// A use is the last if nothing can use its value after it. One in a loop may run again. One in a branch is not followed
/// by those in the other branch.
fn last_uses(program: &Program) -> IndexVec<UseId, bool> {
    let ir = &program.ir;
    let mut uses: IndexVec<ValueId, Vec<UseId>> = index_vec![Vec::new(); ir.values.len()];
    for operand in ir.walk(Ir::ROOT).flat_map(|op| ir.ops[op].operands.iter()) {
        uses[ir.uses[operand].value].push(operand);
    }
    let mut is_last = index_vec![false; ir.uses.len()];
    for (value, uses) in uses.iter_enumerated() {
        // The blocks between a use and its value's own block.
        let blocks = |operand: UseId| {
            let around = ir.ancestors(ir.uses[operand].op).map(|op| ir.ops[op].block);
            around.take_while(move |&block| block != ir.values[value].block)
        };
        let is_branch =
            |block: BlockId| ir.blocks[block].parent.is_some_and(|op| program.role(op) == Role::If);
        let are_apart = |a, b| {
            blocks(a).any(|own| {
                blocks(b)
                    .any(|other| own != other && ir.blocks[own].parent == ir.blocks[other].parent)
            })
        };
        for (place, &operand) in uses.iter().enumerate().rev().take(MOST_LAST_USES) {
            is_last[operand] = blocks(operand).all(is_branch)
                && uses[place + 1..].iter().all(|&later| are_apart(operand, later));
        }
    }
    is_last
}
