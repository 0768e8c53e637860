//! A function as its user calls it: how the numbers of each argument get into the slots, and those of each result out.
//!
//! HEIR writes a function for each way, such as `f__encrypt__arg0`. It only moves numbers, so one run on the numbers
//! 1, 2, 3, … shows where each goes. In `fhe` IR, `fhe.slots` says how many numbers a value has. It is filled up with
//! zeros to a power of two, and then repeated over all slots.

use std::ops::Range;
use std::sync::Arc;

use super::builder::{Builder, Data, Secret};
use super::packed::Packed;
use super::plain::type_of;
use super::tensor::Tensor;
use super::trace::{Clear, Trace};
use super::walk::{Operand, Walker};
use crate::base::words::{clip, count, suggestion};
use crate::base::{Error, limits};
use crate::dialect::{Dialect, Program, Role, Shaped, Type, text};
use crate::ir::{Fault, OpId, Site, Slot, ValueId};

const AS_HEIR_WRITES: &str =
    "keep the packing functions as HEIR writes them, or leave out the samples";

const SLOTS_KEY: &str = "fhe.slots";

pub struct Entry {
    pub function: OpId,
    pub arguments: Vec<Argument>,
    /// How each result is read. `None` takes all its slots.
    results: Vec<Option<Gather>>,
    packed: Packed,
}

pub struct Argument {
    pub value: ValueId,
    /// How many numbers the user gives, if the program says.
    pub size: Option<usize>,
    pub is_secret: bool,
    pub is_whole: bool,
    /// A loop bound or a condition.
    pub is_integer: bool,
    /// Of what the function is given. `None` for a list of any length.
    shape: Option<Vec<usize>>,
    packing: Option<Gather>,
}

/// A result, among the outputs of a trace.
pub struct Output {
    pub rows: Range<usize>,
    /// Where each of its numbers is: the output, and the slot. `None` for a number that is always 0.
    pub places: Vec<Option<(usize, usize)>>,
}

/// For each number that comes out, the place of the one that goes in. `None` gives 0.
#[derive(Clone)]
struct Gather(Vec<Option<usize>>);

impl Entry {
    pub fn new(program: &Program, function: OpId) -> Result<Self, Fault> {
        let ir = &program.ir;
        let values = &ir.blocks[ir.body(function).expect("an entry has a body")].args;
        let result_count = ir.signatures[&function].results.len();
        let mut arguments = Vec::new();
        let mut results = Vec::new();
        if program.dialect == Dialect::Fhe {
            let sizes = stated_slots(program, function, Slot::Operand, values.len())?;
            let pairs = values.iter().zip(sizes);
            arguments.extend(pairs.map(|(&value, size)| Argument::of_fhe(program, value, size)));
            let sizes = stated_slots(program, function, Slot::Result, result_count)?;
            let first = |size| Gather((0..size).map(Some).collect());
            results.extend(sizes.into_iter().map(|size| size.map(first)));
            return Ok(Entry { function, arguments, results, packed: Packed::default() });
        }
        for (index, &value) in values.iter().enumerate() {
            let packer = helper(program, function, &format!("encrypt__arg{index}"));
            arguments.push(Argument::of_heir(program, value, packer)?);
        }
        for index in 0..result_count {
            let unpacker = helper(program, function, &format!("decrypt__result{index}"));
            results.push(unpacker.map(|unpacker| Gather::of(program, unpacker)).transpose()?);
        }
        Ok(Entry { function, arguments, results, packed: Packed::default() })
    }

    /// How many numbers each result has, where the program says.
    pub fn result_sizes(&self) -> Vec<Option<usize>> {
        self.results.iter().map(|own| own.as_ref().map(|Gather(places)| places.len())).collect()
    }

    /// The slots of each ciphertext that the function is given. Each argument has the size that it should.
    pub fn inputs(&self, call: &[&[f64]]) -> Vec<Vec<f64>> {
        let secrets = self.arguments.iter().zip(call).filter(|(argument, _)| argument.is_secret);
        let rows = |(argument, numbers): (&Argument, &&[f64])| {
            argument.packed(numbers).rows().map(<[f64]>::to_vec).collect::<Vec<_>>()
        };
        secrets.flat_map(rows).collect()
    }

    /// It serves every call with these sizes, and with these numbers for the arguments that are not secret.
    pub fn trace(&self, program: &Program, call: &[&[f64]]) -> Result<(Trace, Vec<Output>), Fault> {
        let mut builder = Builder::new(program);
        builder.packed = Some(&self.packed).filter(|_| program.dialect == Dialect::Heir);
        let mut inputs = 0;
        let mut operands = Vec::new();
        for (index, (argument, numbers)) in self.arguments.iter().zip(call).enumerate() {
            let tensor = argument.packed(numbers);
            operands.push(if argument.is_secret {
                let length = program.arrival(self.function, index);
                let mut rows = Vec::new();
                for row in tensor.rows() {
                    rows.push(builder.input(inputs, argument.value, length, row.len()));
                    inputs += 1;
                }
                Operand::Data(Data::Secret(Secret { shape: tensor.shape, rows }))
            } else if argument.is_integer {
                Operand::Integer(tensor.numbers[0] as i64)
            } else if program.dialect == Dialect::Fhe {
                Operand::Data(builder.plaintext(Clear::Argument(index), &tensor.numbers))
            } else {
                Operand::Data(Data::Plain(Arc::new(tensor)))
            });
        }
        let mut walker = Walker::new(program, builder, most_work(program));
        let returned = walker.call(self.function, self.function, operands)?;
        let mut builder = walker.machine;
        let mut outputs = Vec::new();
        let mut ranges = Vec::new();
        for (index, result) in returned.into_iter().enumerate() {
            let value = program.returned(self.function, index).expect("it has returned this");
            let first = outputs.len();
            outputs.extend(builder.outputs(result, value));
            ranges.push(first..outputs.len());
        }
        let slots = builder.slots()?;
        let output = |(rows, reading): (Range<usize>, &Option<Gather>)| {
            let place = |at: usize| Some((rows.start + at / slots, at % slots));
            let all = rows.len() * slots;
            let places = match reading {
                None => (0..all).map(place).collect(),
                Some(Gather(places)) => {
                    places.iter().filter(|&&at| at < Some(all)).map(|&at| place(at?)).collect()
                }
            };
            Output { rows, places }
        };
        let results = ranges.into_iter().zip(&self.results).map(output).collect();
        let Builder { steps, clear, aliases, .. } = builder;
        Ok((Trace { steps, clear, aliases, outputs, slots }, results))
    }
}

impl Output {
    /// Its numbers, from the slots of all outputs.
    pub fn read<'o>(&'o self, outputs: &'o [Vec<f64>]) -> impl Iterator<Item = f64> + 'o {
        self.places.iter().map(|place| place.map_or(0.0, |(row, slot)| outputs[row][slot]))
    }
}

impl Argument {
    fn of_fhe(program: &Program, value: ValueId, size: Option<usize>) -> Self {
        let is_secret = program.is_ciphertext[value];
        let is_integer = !is_secret && program.type_of(value) != Some(Type::Plaintext);
        let padding = |size: usize| {
            Gather((0..size.next_power_of_two()).map(|at| Some(at).filter(|_| at < size)).collect())
        };
        Argument {
            value,
            size: if is_integer { Some(1) } else { size },
            is_secret,
            is_whole: is_integer,
            is_integer,
            shape: None,
            packing: size.map(padding),
        }
    }

    fn of_heir(program: &Program, value: ValueId, packer: Option<OpId>) -> Result<Self, Fault> {
        let own = shaped(program, value)?;
        let given = match packer {
            Some(packer) => shaped(program, only_argument(program, packer)?)?,
            None => shaped(program, value)?,
        };
        let packing = packer.map(|packer| Gather::of(program, packer)).transpose()?;
        if packing.as_ref().is_some_and(|packing| packing.0.len() != own.size()) {
            let message = "the function that encrypts this argument gives another type";
            return Err(Fault::new(Site::Value(value), message).hint(AS_HEIR_WRITES));
        }
        let is_secret = program.is_ciphertext[value];
        let is_whole = !text::is_real(own.element);
        Ok(Argument {
            value,
            size: Some(given.size()),
            is_secret,
            is_whole,
            is_integer: is_whole && !is_secret && own.shape.is_empty(),
            shape: Some(own.shape),
            packing,
        })
    }

    /// The slots that its numbers go to.
    pub fn slots<N: Copy + Default>(&self, numbers: &[N]) -> Vec<N> {
        let Some(Gather(places)) = &self.packing else { return numbers.to_vec() };
        places.iter().map(|place| place.map_or(N::default(), |at| numbers[at])).collect()
    }

    fn packed(&self, numbers: &[f64]) -> Tensor {
        let numbers = self.slots(numbers);
        match &self.shape {
            Some(shape) => Tensor { shape: shape.clone(), numbers },
            None => Tensor::list(numbers),
        }
    }
}

impl Gather {
    /// A second run, on other numbers, shows whether the helper does more than move them.
    fn of(program: &Program, helper: OpId) -> Result<Self, Fault> {
        let ty = shaped(program, only_argument(program, helper)?)?;
        let size = ty.size();
        let run = |number: fn(f64) -> f64| {
            let numbers = (1..=size).map(|place| number(place as f64)).collect();
            let argument = Data::Plain(Arc::new(Tensor { shape: ty.shape.clone(), numbers }));
            let mut walker = Walker::new(program, Builder::new(program), most_work(program));
            Ok::<_, Fault>(
                match walker.call(helper, helper, vec![Operand::Data(argument)])?.pop() {
                    Some(Operand::Data(Data::Plain(tensor))) => tensor.numbers.clone(),
                    Some(Operand::Integer(integer)) => vec![integer as f64],
                    _ => Vec::new(),
                },
            )
        };
        let places = run(|place| place)?;
        let squares = run(|place| place * place)?;
        let is_place = |place: f64| place.fract() == 0.0 && (0.0..=size as f64).contains(&place);
        let is_moved = |(&place, &square): (&f64, &f64)| is_place(place) && square == place * place;
        if places.is_empty() || !places.iter().zip(&squares).all(is_moved) {
            let message =
                "cannot follow this packing function: it does more than move numbers between slots";
            return Err(Fault::new(Site::Op(helper), message).hint(AS_HEIR_WRITES));
        }
        Ok(Gather(places.into_iter().map(|place| (place as usize).checked_sub(1)).collect()))
    }
}

/// HEIR packs weights one number at a time.
fn most_work(program: &Program) -> usize {
    match program.dialect {
        Dialect::Fhe => limits::RUN_OPS,
        Dialect::Heir => limits::PACKING_OPS,
    }
}

fn helper(program: &Program, function: OpId, job: &str) -> Option<OpId> {
    let name = format!("{}__{job}", program.function_name(function));
    program.ir.signatures.keys().copied().find(|&other| program.function_name(other) == name)
}

fn only_argument(program: &Program, helper: OpId) -> Result<ValueId, Fault> {
    match program.ir.body(helper).map(|body| &program.ir.blocks[body].args[..]) {
        Some(&[argument]) => Ok(argument),
        _ => Err(Fault::new(Site::Op(helper), "this function needs a body, and one argument")),
    }
}

fn shaped(program: &Program, value: ValueId) -> Result<Shaped<'_>, Fault> {
    type_of(program, value).ok_or_else(|| {
        let most = count(limits::RUN_NUMBERS, "number");
        Fault::new(Site::Value(value), format!("this needs a fixed size of at most {most}"))
    })
}

/// The `fhe.slots` of each of so many arguments or results.
fn stated_slots(
    program: &Program,
    function: OpId,
    slot: fn(u32) -> Slot,
    values: usize,
) -> Result<Vec<Option<usize>>, Fault> {
    let ir = &program.ir;
    let mut sizes = vec![None; values];
    for attr in ir.ops[function].attrs.iter().map(|attr| ir.attrs[attr]) {
        let (Slot::Operand(index) | Slot::Result(index)) = attr.slot else { continue };
        let Some(size) = sizes.get_mut(index as usize) else { continue };
        if attr.slot != slot(index) || ir.text(attr.key) != SLOTS_KEY {
            continue;
        }
        let number = text::integer(ir.text(attr.value)).and_then(|number| number.try_into().ok());
        *size = number.filter(|number| (1..=limits::RUN_NUMBERS).contains(number));
        if size.is_none() {
            let most = limits::RUN_NUMBERS;
            let message = format!("`{SLOTS_KEY}` is not a whole number from 1 to {most}");
            return Err(Fault::new(Site::Op(function), message));
        }
    }
    Ok(sizes)
}

/// The named function, or the only one that nothing calls. HEIR's helpers do not count.
pub fn entry_function(program: &Program, name: Option<&str>) -> Result<OpId, Error> {
    let is_helper = |function| {
        let name = program.function_name(function);
        let marks = ["__encrypt__", "__decrypt__", "_assign_layout_"];
        program.dialect == Dialect::Heir && marks.iter().any(|mark| name.contains(mark))
    };
    let can_run = |&op: &OpId| {
        program.role(op) == Role::Func && program.ir.body(op).is_some() && !is_helper(op)
    };
    let functions = program.ir.ops.indices().filter(can_run);
    let names: Vec<_> = functions.clone().map(|function| program.function_name(function)).collect();
    let name = name.map(|name| name.trim_start_matches('@'));
    let mut chosen = functions.filter(|&function| match name {
        Some(name) => program.function_name(function) == name,
        None => names.len() == 1 || program.calls.callers(function).is_empty(),
    });
    let list = || format!("choose with `--function`: {}", clip(&names.join(", "), 200));
    match (chosen.next(), chosen.next(), name) {
        (Some(function), None, _) => Ok(function),
        (None, _, Some(name)) => {
            Err(Error::new(format!("there is no function `@{}`", clip(name, 60)))
                .with_hint(suggestion(name, names.iter().copied()).unwrap_or_else(list)))
        }
        _ if names.is_empty() => Err(Error::new("there is no function to run")),
        _ => Err(Error::new("several functions could be the one to run").with_hint(list())),
    }
}
