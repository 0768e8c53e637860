//! The arguments of one run.

use crate::base::words::{clip, count};
use crate::base::{Error, limits};
use crate::dialect::{Dialect, Number, Numbers, text};
use crate::evaluate::{Argument, Entry, entry_function};
use crate::ir::{Fault, Site};
use crate::parse::Document;
use crate::passes::numbers::{domains, stated};

pub struct Request<'a> {
    pub function: Option<&'a str>,
    /// For each argument: a number, or one for each slot. `Err` has the text that is neither.
    pub arguments: Vec<Result<Numbers, String>>,
    /// Fills the arguments that are not given with small random numbers.
    pub seed: Option<u64>,
    pub slots: Option<usize>,
    pub is_real: bool,
    pub modulus: Option<u64>,
    /// For when neither the request nor the program says.
    pub usual_modulus: u64,
}

pub struct Call {
    pub entry: Entry,
    /// `None` for real numbers.
    pub modulus: Option<u64>,
    /// Each has the size that the program states.
    pub arguments: Vec<Numbers>,
    pub slots: Option<usize>,
}

impl Request<'_> {
    /// As the command line has it.
    pub fn argument(text: &str) -> Result<Numbers, String> {
        let words = text.trim_matches(['[', ']']).split(',').map(str::trim);
        let truth = || Some(Numbers::from_iter([Number::Whole(text::integer(text)?.into())]));
        Numbers::parse(words).or_else(|problem| truth().ok_or(problem))
    }
}

impl Call {
    pub fn new(input: &Document, request: &Request) -> Result<Self, Error> {
        let program = &input.program;
        let locate = |fault| input.locate(fault);
        let function = entry_function(program, request.function)?;
        let is_real = request.is_real || program.dialect == Dialect::Heir;
        let modulus = stated::modulus_to_use(
            program,
            function,
            is_real,
            request.modulus,
            request.usual_modulus,
        );
        let modulus = modulus.map_err(locate)?;
        let entry = Entry::new(program, function).map_err(locate)?;
        let (given, takes) = (request.arguments.len(), entry.arguments.len());
        if given > takes || given < takes && request.seed.is_none() {
            let name = program.function_name(function);
            let message = format!("`@{name}` takes {}, but got {given}", count(takes, "argument"));
            let hint = "give a number or a list such as `1,2,3` for each, or `--seed N`";
            return Err(locate(Fault::new(Site::Op(function), message).hint(hint)));
        }
        let listed = request.arguments.iter().flatten().map(|own| own.reals.len()).max();
        let size_of = |own: &Argument| own.size.or(request.slots).or(listed).unwrap_or(1);
        if entry.arguments.iter().map(size_of).fold(0, usize::saturating_add) > limits::RUN_NUMBERS
        {
            return Err(too_many_numbers());
        }
        let mut random = fastrand::Rng::with_seed(request.seed.unwrap_or(0));
        let mut arguments = Vec::new();
        for (index, argument) in entry.arguments.iter().enumerate() {
            let is_truth =
                program.ir.values[argument.value].ty.is_some_and(|ty| program.ir.text(ty) == "i1");
            let draw = |_| match modulus {
                _ if argument.is_whole && program.dialect == Dialect::Heir => {
                    Number::Whole(random.i32(0..4).into())
                }
                _ if argument.is_whole => {
                    Number::Whole(random.i64(0..if is_truth { 2 } else { 4 }).into())
                }
                Some(modulus) => Number::Whole(random.u64(..modulus).into()),
                None => Number::Real(f64::from(random.i32(-1000..=1000)) / 1000.0),
            };
            let numbers = match request.arguments.get(index) {
                Some(given) => given.clone().and_then(|given| fitted(given, argument)),
                None => Ok((0..size_of(argument)).map(draw).collect()),
            };
            arguments.push(numbers.map_err(|problem| bad_argument(index, &problem))?);
        }
        Ok(Call { entry, modulus, arguments, slots: request.slots })
    }

    pub fn reals(&self) -> Vec<&[f64]> {
        self.arguments.iter().map(|own| &own.reals[..]).collect()
    }

    /// Its loop bounds and conditions.
    pub fn integers(&self) -> Vec<i64> {
        let pairs = self.entry.arguments.iter().zip(&self.arguments);
        pairs
            .filter(|(own, _)| own.is_integer)
            .map(|(_, numbers)| numbers.reals[0] as i64)
            .collect()
    }

    /// The first series whose domain it leaves.
    pub fn domain_left(&self, input: &Document) -> Option<Error> {
        let call = self.reals();
        let (trace, _) = self.entry.trace(&input.program, &call).ok()?;
        let fault = domains::first_left_by(&input.program, &trace, &self.entry.inputs(&call))?;
        Some(input.locate(fault))
    }
}

/// One number stands for all of them.
fn fitted(given: Numbers, argument: &Argument) -> Result<Numbers, String> {
    let has = given.reals.len();
    if let Some(fraction) = given.reals.iter().find(|real| argument.is_whole && real.fract() != 0.0)
    {
        return Err(format!("`{}` is not a whole number", clip(&fraction.to_string(), 30)));
    }
    match argument.size.filter(|&size| size != has) {
        None => Ok(given),
        Some(size) if has == 1 => {
            let only = given.wholes().map_or_else(Number::Real, |wholes| Number::Whole(wholes[0]));
            Ok(std::iter::repeat_n(only, size).collect())
        }
        Some(size) => Err(format!("it has {}, but the program takes {size}", count(has, "number"))),
    }
}

pub fn bad_argument(index: usize, problem: &str) -> Error {
    Error::new(format!("argument {}: {problem}", index + 1))
}

pub fn too_many_numbers() -> Error {
    Error::new(format!("the run passes the limit of {}", count(limits::RUN_NUMBERS, "number")))
        .with_hint("use fewer slots")
}
