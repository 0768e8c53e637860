//! `relin-opt run`.

use std::path::Path;

use super::args::RunArgs;
use super::{Failure, Terminal, files};
use crate::api::Module;
use crate::base::Error;
use crate::dialect::Dialect;
use crate::parse::bristol;
use crate::passes::switches::USUAL_MODULUS;
use crate::run::{Numbers, Request, Ring, domain_left, heir, list};

pub fn run(args: &RunArgs, terminal: Terminal) -> Result<(), Failure> {
    let source = files::source(Some(&args.file))?;
    let usual = if bristol::detect(&source.text) { 2 } else { USUAL_MODULUS };
    let arguments: Vec<_> =
        args.arguments.iter().map(|argument| read(argument)).collect::<Result<_, _>>()?;
    let request = Request {
        function: args.function.as_deref(),
        arguments: &arguments,
        seed: args.seed,
        slots: args.slots.map(|slots| slots as usize),
        ring: if args.real { Some(Ring::Real) } else { args.modulus.map(Ring::Modular) },
        usual_modulus: usual,
    };
    let input = Module::from_source(source)?.document;
    let lines = |results: &[Numbers]| {
        results.iter().map(|result| format!("{result}\n")).collect::<String>()
    };
    if input.program.dialect == Dialect::Heir {
        if args.trace || args.modulus.is_some() || args.slots.is_some() {
            let message = "`--trace`, `--modulus` and `--slots` are for the `fhe` dialect";
            return Err(Error::new(message)
                .with_hint("HEIR's IR states its own types and sizes")
                .into());
        }
        let results = heir::run(&input, &request)?;
        domain_left(&input, &request).iter().for_each(|warning| terminal.warning(warning));
        return files::print(lines(&results));
    }
    let run = crate::run::run(&input, &request)?;
    if args.real && !args.trace {
        domain_left(&input, &request).iter().for_each(|warning| terminal.warning(warning));
    }
    files::print(match args.trace {
        true => serde_json::to_string(&run).expect("a run is plain data") + "\n",
        false => lines(&run.results),
    })
}

/// A list of thousands of slots is too long for a command line.
fn read(argument: &str) -> Result<String, Error> {
    match argument.strip_prefix('@') {
        Some(path) => list::read(&files::source(Some(Path::new(path)))?),
        None => Ok(argument.into()),
    }
}
