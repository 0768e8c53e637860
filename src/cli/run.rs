//! `relin-opt run`.

use std::fmt::Display;
use std::path::Path;

use super::args::{CallArgs, RunArgs};
use super::{Failure, Terminal, files};
use crate::api::Module;
use crate::base::{Error, Source};
use crate::contract::list;
use crate::dialect::Dialect;
use crate::evaluate::ring::{Reals, Residues, Ring};
use crate::parse::{Document, bristol};
use crate::passes::switches::USUAL_MODULUS;
use crate::run::{Call, Evaluated, Request, heir, view};

pub fn run(args: &RunArgs, terminal: Terminal) -> Result<(), Failure> {
    let source = files::source(Some(&args.call.file))?;
    let request = args.call.request(&source, args.real)?;
    let input = Module::from_source(source)?.document;
    let is_heir = input.program.dialect == Dialect::Heir;
    if is_heir && (args.trace || request.modulus.is_some() || request.slots.is_some()) {
        let message = "`--trace`, `--modulus` and `--slots` are for the `fhe` dialect";
        return Err(Error::new(message)
            .with_hint("HEIR's IR states its own types and sizes")
            .into());
    }
    let call = Call::new(&input, &request)?;
    let text = match call.modulus {
        _ if is_heir => lines(&heir::run(&input, &call)?),
        Some(modulus) => shown(Residues(modulus), &input, &call, args.trace)?,
        None => shown(Reals, &input, &call, args.trace)?,
    };
    if call.modulus.is_none() && !args.trace && args.call.seed.is_none() {
        call.domain_left(&input).iter().for_each(|warning| terminal.warning(warning));
    }
    files::print(text)
}

fn shown(ring: impl Ring, input: &Document, call: &Call, as_trace: bool) -> Result<String, Error> {
    let run = Evaluated::new(ring, input, call)?;
    if as_trace { view(input, call, &run) } else { Ok(lines(&run.results)) }
}

fn lines(results: &[Vec<impl Display>]) -> String {
    let line = |result: &Vec<_>| {
        result.iter().map(ToString::to_string).collect::<Vec<_>>().join(",") + "\n"
    };
    results.iter().map(line).collect()
}

impl CallArgs {
    pub fn request(&self, program: &Source, is_real: bool) -> Result<Request<'_>, Error> {
        // A list of thousands of slots is too long for a command line.
        let read = |argument: &String| match argument.strip_prefix('@') {
            Some(path) => list(&files::source(Some(Path::new(path)))?).map(Ok),
            None => Ok(Request::argument(argument)),
        };
        Ok(Request {
            function: self.function.as_deref(),
            arguments: self.arguments.iter().map(read).collect::<Result<_, _>>()?,
            seed: self.seed,
            slots: self.slots.map(|slots| slots as usize),
            is_real,
            modulus: self.modulus.filter(|_| !is_real),
            usual_modulus: if bristol::detect(&program.text) { 2 } else { USUAL_MODULUS },
        })
    }
}
