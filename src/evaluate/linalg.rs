//! `linalg.generic` and `tensor.pad`, in generic form. `heir-opt --linalg-generalize-named-ops` writes each matrix
//! product, convolution and pool as the first: a loop nest that indexes each operand by an affine map.

use std::sync::Arc;

use foldhash::HashMap;

use super::functions::{self, Function};
use super::plain::{self, Plain};
use super::tensor::{Slice, Tensor};
use crate::base::limits;
use crate::dialect::{Program, text};
use crate::ir::{OpId, ValueId};

/// Gives what the op's region takes from outside.
pub type Outer<'o> = &'o dyn Fn(ValueId) -> Option<Plain>;

/// `None` if the op is not known, or is not whole.
pub fn results(
    program: &Program,
    op: OpId,
    operands: Vec<Plain>,
    outer: Outer,
) -> Option<Vec<Tensor>> {
    let tensors: Vec<_> = operands.into_iter().map(plain::tensor).collect();
    let mut body = Body::new(program, op, outer)?;
    match (program.ir.name(op), &tensors[..]) {
        ("linalg.generic", _) => generic(program, op, &tensors, body),
        ("tensor.pad", [inner]) => {
            body.run();
            Some(vec![padded(program, op, inner, body.registers[*body.yielded.first()?])?])
        }
        _ => None,
    }
}

fn padded(program: &Program, op: OpId, inner: &Tensor, filler: f64) -> Option<Tensor> {
    let before: Vec<i64> = text::list(program.ir.attr(op, "static_low")?)?;
    let mut whole = Tensor::filled(plain::type_of(program, program.ir.result(op))?.shape, filler);
    let slice = before.iter().zip(&inner.shape).map(|(&offset, &size)| [offset, size as i64, 1]);
    for (place, &number) in
        Slice(slice.collect()).places(&whole.shape)?.into_iter().zip(&inner.numbers)
    {
        whole.numbers[place] = number;
    }
    Some(whole)
}

fn generic(
    program: &Program,
    op: OpId,
    tensors: &[Arc<Tensor>],
    mut body: Body,
) -> Option<Vec<Tensor>> {
    let ir = &program.ir;
    let maps = ir.attr(op, "indexing_maps")?.split("affine_map<").skip(1);
    let maps: Vec<_> = maps.map(Map::read).collect::<Option<_>>()?;
    let inputs = tensors.len().checked_sub(ir.ops[op].results.len())?;
    let is_whole = maps.len() == tensors.len()
        && ir.blocks[ir.body(op)?].args.len() == tensors.len()
        && body.yielded.len() == tensors.len() - inputs
        && maps.iter().all(|map| map.loops == maps[0].loops);
    let sizes = loop_sizes(&maps, tensors).filter(|_| is_whole)?;
    let walks = maps.iter().zip(tensors).map(|(map, tensor)| map.walk(&tensor.shape, &sizes));
    let (mut places, strides): (Vec<_>, Vec<_>) = walks.collect::<Option<_>>()?;
    let mut outputs: Vec<_> =
        tensors[inputs..].iter().map(|tensor| Tensor::clone(tensor)).collect();
    let mut counters = vec![0; sizes.len()];
    loop {
        let all = tensors[..inputs].iter().map(Arc::as_ref).chain(&outputs);
        for ((register, tensor), &place) in body.registers.iter_mut().zip(all).zip(&places) {
            *register = tensor.numbers[place as usize];
        }
        body.run();
        for ((output, &place), &register) in
            outputs.iter_mut().zip(&places[inputs..]).zip(&body.yielded)
        {
            output.numbers[place as usize] = body.registers[register];
        }
        let Some(next) = (0..sizes.len()).rfind(|&own| counters[own] + 1 < sizes[own]) else {
            return Some(outputs);
        };
        for own in next..sizes.len() {
            let step = if own == next { 1 } else { -counters[own] };
            counters[own] += step;
            places
                .iter_mut()
                .zip(&strides)
                .for_each(|(place, strides)| *place += step * strides[own]);
        }
    }
}

/// Each loop is as long as some dimension that it indexes alone.
fn loop_sizes(maps: &[Map], tensors: &[Arc<Tensor>]) -> Option<Vec<i64>> {
    let size = |own: usize| {
        let mut dimensions = maps
            .iter()
            .zip(tensors)
            .flat_map(|(map, tensor)| map.indices.iter().zip(&tensor.shape));
        let (_, &size) =
            dimensions.find(|(index, _)| index.offset == 0 && index.terms == [(own, 1)])?;
        Some(size as i64)
    };
    let sizes: Vec<_> = (0..maps.first()?.loops).map(size).collect::<Option<_>>()?;
    let trips = sizes.iter().try_fold(1, |trips: i64, &size| trips.checked_mul(size))?;
    (trips <= limits::PACKING_OPS as i64).then_some(sizes)
}

/// Such as `(d0, d1) -> (d0 * 2 + d1, 0)`.
struct Map {
    loops: usize,
    indices: Vec<Index>,
}

#[derive(Default)]
struct Index {
    /// Each is a loop, and its factor.
    terms: Vec<(usize, i64)>,
    offset: i64,
}

impl Map {
    /// From what follows `affine_map<`. `None` if it divides, or has symbols.
    fn read(text: &str) -> Option<Self> {
        let compact = text.replace(char::is_whitespace, "");
        let (loops, indices) = compact.strip_prefix('(')?.split_once(")->(")?;
        let loops: Vec<_> = loops.split_terminator(',').collect();
        let index = |text: &str| {
            let mut index = Index::default();
            for term in text
                .replace('-', "+-")
                .replace("*+", "*")
                .split('+')
                .filter(|term| !term.is_empty())
            {
                let (sign, term) = term.strip_prefix('-').map_or((1, term), |rest| (-1, rest));
                let (name, factor) = term.split_once('*').unwrap_or((term, "1"));
                let factor = sign * i64::from(factor.parse::<i32>().ok()?);
                match loops.iter().position(|&own| own == name) {
                    Some(own) => index.terms.push((own, factor)),
                    None => index.offset += factor * i64::from(name.parse::<i16>().ok()?),
                }
            }
            Some(index)
        };
        let indices = indices.split_once(")>")?.0.split_terminator(',').map(index);
        Some(Map { loops: loops.len(), indices: indices.collect::<Option<_>>()? })
    }

    /// The place of the first number, and how far each loop moves it. `None` if an index leaves the shape.
    fn walk(&self, shape: &[usize], sizes: &[i64]) -> Option<(i64, Vec<i64>)> {
        let mut place = 0;
        let mut strides = vec![0; sizes.len()];
        for (index, &size) in self.indices.iter().zip(shape) {
            let size = size as i64;
            let reaches = index.terms.iter().map(|&(own, factor)| factor * (sizes[own] - 1));
            let least = index.offset + reaches.clone().filter(|&reach| reach < 0).sum::<i64>();
            let most = index.offset + reaches.filter(|&reach| reach > 0).sum::<i64>();
            if least < 0 || most >= size {
                return None;
            }
            place = place * size + index.offset;
            strides.iter_mut().for_each(|stride| *stride *= size);
            index.terms.iter().for_each(|&(own, factor)| strides[own] += factor);
        }
        (self.indices.len() == shape.len()).then_some((place, strides))
    }
}

/// The ops of a region, on numbers. Its arguments are the first registers.
#[derive(Default)]
struct Body {
    registers: Vec<f64>,
    /// Each has its operands, and then its result.
    ops: Vec<(Function, [usize; 3], usize)>,
    yielded: Vec<usize>,
}

impl Body {
    fn new(program: &Program, op: OpId, outer: Outer) -> Option<Self> {
        let ir = &program.ir;
        let block = &ir.blocks[ir.body(op)?];
        let mut body = Body { registers: vec![0.0; block.args.len()], ..Body::default() };
        let mut registers: HashMap<_, _> = block.args.iter().copied().zip(0..).collect();
        for &inner in &block.ops {
            let mut operands = Vec::new();
            for value in ir.operands(inner) {
                let register = match registers.get(&value) {
                    Some(&known) => known,
                    None => body.register(outer(value)?),
                };
                registers.insert(value, register);
                operands.push(register);
            }
            match ir.name(inner) {
                "linalg.yield" | "tensor.yield" => body.yielded = operands,
                "cf.assert" => {}
                _ if ir.ops[inner].results.len() != 1 => return None,
                "arith.constant" => {
                    registers.insert(
                        ir.result(inner),
                        body.register(plain::op(program, inner, Vec::new())?),
                    );
                }
                _ => {
                    let first = *operands.first()?;
                    let result = body.register(Plain::Integer(0));
                    let operands =
                        [0, 1, 2].map(|place| operands.get(place).copied().unwrap_or(first));
                    body.ops.push((functions::of(ir, inner)?, operands, result));
                    registers.insert(ir.result(inner), result);
                }
            }
        }
        Some(body)
    }

    fn register(&mut self, scalar: Plain) -> usize {
        self.registers.push(plain::tensor(scalar).numbers[0]);
        self.registers.len() - 1
    }

    fn run(&mut self) {
        for &(function, operands, result) in &self.ops {
            let [a, b, c] = operands.map(|operand| self.registers[operand]);
            self.registers[result] = function(a, b, c);
        }
    }
}
