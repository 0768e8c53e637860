//! Runs HEIR's input in the clear: tensors as their user wrote them, with no layout.

use std::sync::Arc;

use foldhash::HashMap;

use super::execute::chebyshev;
use super::linalg::{self, Outer};
use super::plain::{self, Plain, type_of};
use super::tensor::Tensor;
use super::walk::{Machine, Operand, Walker};
use crate::base::limits;
use crate::dialect::{IntegerOp, Program, text};
use crate::ir::{Fault, OpId, Site, ValueId};

/// One function, for many calls.
pub struct Source<'p> {
    walker: Walker<'p, Clear<'p>>,
    function: OpId,
}

struct Clear<'p> {
    program: &'p Program,
    constants: HashMap<OpId, Plain>,
    /// The least and the largest number of the values that are watched.
    ranges: HashMap<ValueId, [f64; 2]>,
}

impl<'p> Source<'p> {
    pub fn new(program: &'p Program, function: OpId, watched: &[ValueId]) -> Self {
        let ranges = watched.iter().map(|&value| (value, [f64::INFINITY, f64::NEG_INFINITY]));
        let clear = Clear { program, constants: HashMap::default(), ranges: ranges.collect() };
        Source { walker: Walker::new(program, clear, limits::PACKING_OPS), function }
    }

    /// The numbers of each result.
    pub fn run(&mut self, call: &[&[f64]]) -> Result<Vec<Vec<f64>>, Fault> {
        let program = self.walker.machine.program;
        let ir = &program.ir;
        let values = &ir.blocks[ir.body(self.function).expect("an entry has a body")].args;
        let argument = |(&value, numbers): (&ValueId, &&[f64])| {
            let ty = type_of(program, value).filter(|ty| ty.size() == numbers.len())?;
            Some(match ty.shape.is_empty() && !text::is_real(ty.element) {
                true => Operand::Integer(numbers[0] as i64),
                false => {
                    Operand::Data(Arc::new(Tensor { shape: ty.shape, numbers: numbers.to_vec() }))
                }
            })
        };
        let arguments: Option<Vec<_>> = values.iter().zip(call).map(argument).collect();
        let arguments = arguments.filter(|all| all.len() == values.len()).ok_or_else(|| {
            Fault::new(Site::Op(self.function), "this function takes other arguments")
        })?;
        self.walker.reset();
        let results = self.walker.call(self.function, self.function, arguments)?;
        Ok(results.into_iter().map(|result| plain::tensor(result).numbers.clone()).collect())
    }

    /// Over all calls so far. `None` unless the value is watched, and some call has reached it.
    pub fn range(&self, value: ValueId) -> Option<[f64; 2]> {
        self.walker.machine.ranges.get(&value).copied().filter(|[least, most]| least <= most)
    }
}

impl Machine for Clear<'_> {
    type Data = Arc<Tensor>;
    const KNOWS: &'static str = "HEIR's input can be followed through `arith`, `math`, `tensor`, loops, calls and \
        `linalg.generic`, in generic form";

    fn op(&mut self, op: OpId, operands: Vec<Plain>) -> Result<Option<Plain>, Fault> {
        if let Some(constant) = self.constants.get(&op) {
            return Ok(Some(constant.clone()));
        }
        if let (Some(coefficients), [Operand::Data(x)]) =
            (self.program.coefficients(op), &operands[..])
        {
            let numbers = x.numbers.iter().map(|&x| chebyshev(&coefficients, x)).collect();
            return Ok(Some(Operand::Data(Arc::new(Tensor { shape: x.shape.clone(), numbers }))));
        }
        let is_constant = operands.is_empty();
        let result = plain::op(self.program, op, operands);
        self.constants.extend(result.iter().filter(|_| is_constant).map(|own| (op, own.clone())));
        Ok(result)
    }

    fn op_with_region(
        &mut self,
        op: OpId,
        operands: Vec<Plain>,
        outer: Outer,
    ) -> Option<Vec<Plain>> {
        let results = linalg::results(self.program, op, operands, outer)?;
        Some(results.into_iter().map(|tensor| Operand::Data(Arc::new(tensor))).collect())
    }

    fn integer_op(program: &Program, op: OpId) -> Option<IntegerOp> {
        plain::integer_op(program, op)
    }

    fn bound(&mut self, value: ValueId, tensor: &Arc<Tensor>) {
        if let Some([least, most]) = self.ranges.get_mut(&value) {
            *least = tensor.numbers.iter().copied().fold(*least, f64::min);
            *most = tensor.numbers.iter().copied().fold(*most, f64::max);
        }
    }
}
