//! The ops on what is not secret: integers, floats, and tensors of them.

use std::sync::Arc;

use super::execute;
use super::functions::{self, Function};
use super::tensor::{Slice, Tensor, place};
use super::walk::Operand;
use crate::dialect::{Dialect, IntegerOp, IntegerRule, Program, Role, Shaped, text};
use crate::ir::{OpId, ValueId};

pub type Plain = Operand<Arc<Tensor>>;

/// What MLIR writes for a part of a slice that an operand gives.
const DYNAMIC: i64 = i64::MIN;

/// `None` if the op is not known, or has no result for these operands.
pub fn op(program: &Program, op: OpId, mut operands: Vec<Plain>) -> Option<Plain> {
    let ir = &program.ir;
    let result = ir.result(op);
    if let Some(integers) = integers(&operands)
        && let Some(integer) = integer_result(program, op, &integers)
    {
        return Some(Operand::Integer(integer));
    }
    let shape = || Some(type_of(program, result)?.shape);
    let tensor = match (ir.name(op), &operands[..]) {
        ("fhe.constant", []) => Tensor::list(program.numbers(op)?.reals.clone()),
        ("arith.constant", []) => match &program.numbers(op)?.reals[..] {
            &[only] => Tensor::filled(shape()?, only),
            numbers => shaped(shape()?, numbers.to_vec())?,
        },
        ("tensor.empty", []) => Tensor::filled(shape()?, 0.0),
        ("tensor.splat", [number]) => Tensor::filled(shape()?, scalar(number)?),
        ("tensor.from_elements", _) => {
            shaped(shape()?, operands.iter().map(scalar).collect::<Option<_>>()?)?
        }
        ("tensor.extract", [Operand::Data(from), indices @ ..]) => {
            let number = from.numbers[place(&from.shape, integers(indices)?.into_iter())?];
            if !text::is_real(ir.text(ir.values[result].ty?)) {
                return Some(Operand::Integer(number as i64));
            }
            Tensor::filled(Vec::new(), number)
        }
        ("tensor.insert", [number, Operand::Data(into), indices @ ..]) => {
            let place = place(&into.shape, integers(indices)?.into_iter())?;
            let number = scalar(number)?;
            let mut into = tensor(operands.swap_remove(1));
            Arc::make_mut(&mut into).numbers[place] = number;
            return Some(Operand::Data(into));
        }
        ("tensor.extract_slice", [Operand::Data(from), rest @ ..]) => {
            let places = slice(program, op, &integers(rest)?)?.places(&from.shape)?;
            shaped(shape()?, places.into_iter().map(|place| from.numbers[place]).collect())?
        }
        ("tensor.insert_slice", [Operand::Data(part), Operand::Data(into), rest @ ..]) => {
            let places = slice(program, op, &integers(rest)?)?.places(&into.shape)?;
            let part = Some(part.clone()).filter(|part| part.numbers.len() == places.len())?;
            let mut into = tensor(operands.swap_remove(1));
            let numbers = &mut Arc::make_mut(&mut into).numbers;
            for (place, &number) in places.into_iter().zip(&part.numbers) {
                numbers[place] = number;
            }
            return Some(Operand::Data(into));
        }
        (name, [Operand::Data(from), ..]) if is_reshape(name) => {
            shaped(shape()?, from.numbers.clone())?
        }
        ("arith.select", [Operand::Integer(condition), yes, no]) => {
            return Some(if *condition != 0 { yes.clone() } else { no.clone() });
        }
        (name, [_]) if is_conversion(name) => return Some(Operand::Data(tensor(operands.pop()?))),
        _ => return arithmetic(program, op, operands),
    };
    Some(Operand::Data(Arc::new(tensor)))
}

fn arithmetic(program: &Program, op: OpId, operands: Vec<Plain>) -> Option<Plain> {
    let by = match operands.last()? {
        Operand::Integer(by) if program.dialect == Dialect::Heir => Some(*by),
        _ => None,
    };
    let tensors: Vec<_> = operands.into_iter().map(tensor).collect();
    let result = match (program.role(op), &tensors[..]) {
        (Role::Add, [a, b]) => zipped(a, b, |a, b| a + b)?,
        (Role::Sub, [a, b]) => zipped(a, b, |a, b| a - b)?,
        (Role::Mul, [a, b]) => zipped(a, b, |a, b| a * b)?,
        (Role::Square, [a]) => zipped(a, a, |a, b| a * b)?,
        (Role::Neg, [a]) => zipped(a, a, |a, _| -a)?,
        (Role::Rotate, [a, ..]) => rotated(a, by.or_else(|| program.rotation(op))?),
        (Role::Init | Role::Conceal | Role::Reveal | Role::Relin, [a]) => {
            return Some(Operand::Data(a.clone()));
        }
        (_, [a]) if program.ir.name(op).starts_with("mgmt.") => {
            return Some(Operand::Data(a.clone()));
        }
        _ => mapped(functions::of(&program.ir, op)?, &tensors)?,
    };
    Some(Operand::Data(Arc::new(result)))
}

fn integer_result(program: &Program, op: OpId, operands: &[i64]) -> Option<i64> {
    let ir = &program.ir;
    if let Some(integer_op) = integer_op(program, op) {
        return integer_op.result(*operands.first()?, *operands.last()?);
    }
    let is_integer =
        ir.values[ir.result(op)].ty.is_none_or(|ty| text::width(ir.text(ty)).is_some());
    if is_integer { program.integer_result(op, operands) } else { None }
}

/// Those of loop bounds, and those that only HEIR's packing needs.
pub fn integer_op(program: &Program, op: OpId) -> Option<IntegerOp> {
    let rule: IntegerRule = match program.ir.name(op) {
        "arith.index_cast" | "arith.extsi" | "arith.trunci" => {
            return IntegerOp::new(program, op, 1, |a, _| Some(a));
        }
        "arith.floordivsi" => floor_division,
        "arith.ceildivsi" => |a, b| Some(-floor_division(-a, b)?),
        "arith.divui" => |a, b| (a >= 0 && b > 0).then(|| a / b),
        "arith.remui" => |a, b| (a >= 0 && b > 0).then(|| a % b),
        "arith.minsi" => |a, b| Some(a.min(b)),
        "arith.maxsi" => |a, b| Some(a.max(b)),
        "arith.andi" => |a, b| Some(a & b),
        "arith.ori" => |a, b| Some(a | b),
        "arith.xori" => |a, b| Some(a ^ b),
        _ => return program.integer_op(op),
    };
    IntegerOp::new(program, op, 2, rule)
}

fn floor_division(a: i128, b: i128) -> Option<i128> {
    Some(a.checked_div(b)? - i128::from(a % b != 0 && (a < 0) != (b < 0)))
}

pub fn is_reshape(name: &str) -> bool {
    matches!(
        name,
        "tensor.collapse_shape" | "tensor.expand_shape" | "tensor.reshape" | "tensor.cast"
    )
}

/// Such an op gives the same number in another type.
pub fn is_conversion(name: &str) -> bool {
    matches!(name, "arith.extf" | "arith.truncf" | "arith.sitofp" | "arith.extsi")
}

pub fn type_of(program: &Program, value: ValueId) -> Option<Shaped<'_>> {
    Shaped::of(program.ir.text(program.ir.values[value].ty?))
}

/// The type of each of its numbers, such as `f32`.
pub fn element_of(program: &Program, value: ValueId) -> Option<&str> {
    Some(type_of(program, value)?.element)
}

/// `dynamic` are the operands after the tensors.
pub fn slice(program: &Program, op: OpId, dynamic: &[i64]) -> Option<Slice> {
    let mut dynamic = dynamic.iter().copied();
    let mut column = |key| {
        let stated: Vec<i64> = text::list(program.ir.attr(op, key)?)?;
        let known = |number| if number == DYNAMIC { dynamic.next() } else { Some(number) };
        stated.into_iter().map(known).collect::<Option<Vec<_>>>()
    };
    let offsets = column("static_offsets")?;
    let sizes = column("static_sizes")?;
    let strides = column("static_strides")?;
    let dimension = |index| Some([offsets[index], *sizes.get(index)?, *strides.get(index)?]);
    (0..offsets.len()).map(dimension).collect::<Option<_>>().map(Slice)
}

pub fn integers<Data>(operands: &[Operand<Data>]) -> Option<Vec<i64>> {
    let integer = |operand: &Operand<Data>| match *operand {
        Operand::Integer(integer) => Some(integer),
        Operand::Data(_) => None,
    };
    operands.iter().map(integer).collect()
}

pub fn tensor(operand: Plain) -> Arc<Tensor> {
    match operand {
        Operand::Data(tensor) => tensor,
        Operand::Integer(integer) => Arc::new(Tensor::filled(Vec::new(), integer as f64)),
    }
}

fn scalar(operand: &Plain) -> Option<f64> {
    match operand {
        Operand::Integer(integer) => Some(*integer as f64),
        Operand::Data(tensor) => tensor.numbers.first().copied(),
    }
}

fn shaped(shape: Vec<usize>, numbers: Vec<f64>) -> Option<Tensor> {
    (shape.iter().product::<usize>() == numbers.len()).then_some(Tensor { shape, numbers })
}

/// The shorter one is repeated, as a plaintext is over the slots.
fn zipped(a: &Tensor, b: &Tensor, op: impl Fn(f64, f64) -> f64) -> Option<Tensor> {
    let longer = if a.numbers.len() < b.numbers.len() { b } else { a };
    let size = longer.numbers.len();
    if !size.is_multiple_of(a.numbers.len()) || !size.is_multiple_of(b.numbers.len()) {
        return None;
    }
    Some(Tensor {
        shape: longer.shape.clone(),
        numbers: execute::zipped(&a.numbers, &b.numbers, op),
    })
}

/// A scalar stands for each number of the others.
fn mapped(function: Function, tensors: &[Arc<Tensor>]) -> Option<Tensor> {
    let longest = tensors.iter().max_by_key(|tensor| tensor.numbers.len())?;
    let at = |place: usize| {
        let [a, b, c] = [0, 1, 2].map(|operand| {
            let numbers = &tensors.get(operand).unwrap_or(longest).numbers;
            numbers[place % numbers.len()]
        });
        function(a, b, c)
    };
    Some(Tensor {
        shape: longest.shape.clone(),
        numbers: (0..longest.numbers.len()).map(at).collect(),
    })
}

fn rotated(tensor: &Tensor, by: i64) -> Tensor {
    let numbers = tensor.rows().flat_map(|row| execute::rotated(row, by)).collect();
    Tensor { shape: tensor.shape.clone(), numbers }
}
