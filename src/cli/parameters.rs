//! `relin-opt parameters`.

use std::path::Path;

use serde::Serialize;

use super::args::ParametersArgs;
use super::{Failure, files};
use crate::api::Module;
use crate::base::Error;
use crate::contract::{Band, Options};
use crate::dialect::Dialect;
use crate::passes;
use crate::passes::numbers::stated;
use crate::target::choose::{self, Given, Needs};
use crate::target::{Judged, Library, Parameters, Scheme, Target, primes};

#[derive(Serialize)]
struct Chosen {
    #[serde(flatten)]
    parameters: Judged,
    /// For CKKS on Lattigo. The other libraries find their own.
    #[serde(skip_serializing_if = "Option::is_none")]
    primes: Option<Vec<u64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    special_primes: Option<Vec<u64>>,
    /// For BFV and BGV: the bits that each result has left. At 0 or below, these are only the nearest parameters.
    #[serde(skip_serializing_if = "Option::is_none")]
    budgets: Option<Vec<i32>>,
}

pub fn run(args: &ParametersArgs) -> Result<(), Failure> {
    if let Some(path) = &args.interface {
        let interface = super::plan::read_interface(path)?;
        let drift =
            passes::plan::fresh_drift(&interface).map_err(|fault| Error::new(fault.message))?;
        let json = serde_json::json!({"parameters": interface.parameters.chain(), "drift": drift});
        return files::print(format!("{json}\n"));
    }
    let target = Target::built_in(&args.target).map_err(Failure::Usage)?;
    let Some(library) = target.library() else {
        return Err(Failure::Usage(Error::new(format!(
            "target `{}` is for no library",
            target.name()
        ))));
    };
    let chosen =
        if target.is_modular() { for_program(args, target)? } else { for_depth(args, library)? };
    files::print(serde_json::to_string(&chosen).expect("parameters are plain data") + "\n")
}

/// Those of `--parameters`.
pub fn read(argument: &str) -> Result<Parameters, Error> {
    let (name, json) = json_of("`--parameters`", argument)?;
    Parameters::from_json(&name, json.as_bytes())
}

/// Those of `--columns`.
pub fn read_columns(argument: &str) -> Result<Vec<Vec<Band>>, Error> {
    let (name, json) = json_of("`--columns`", argument)?;
    serde_json::from_str(&json).map_err(|error| {
        Error::new(format!("{name} holds no ranges: {error}"))
            .with_hint("copy the list that the earlier output has after `fhe.columns =`")
    })
}

/// A flag's argument is a file, or the JSON itself. With its name, for diagnostics.
fn json_of(flag: &str, argument: &str) -> Result<(String, String), Error> {
    if argument.starts_with(['{', '[']) {
        return Ok((flag.into(), argument.into()));
    }
    let source = files::source(Some(Path::new(argument)))?;
    Ok((source.name.to_string(), source.text.trim_start_matches('\u{FEFF}').into()))
}

fn for_depth(args: &ParametersArgs, library: Library) -> Result<Chosen, Error> {
    if args.modulus.is_some() || args.parameters.is_some() {
        return Err(Error::new("`--modulus` and `--parameters` are for BFV and BGV"));
    }
    let mut needs = Needs {
        depth: args.levels,
        slots: args.slots,
        bootstraps: args.bootstraps,
        switches_at_single_scale: !args.only_relins,
        rooms: args.room.clone(),
    };
    let mut own = None;
    if let Some(path) = &args.file {
        let input = Module::from_source(files::source(Some(path))?)?.document;
        own =
            stated::first(&input.program).map_err(|fault| input.locate(fault))?.map(|(_, own)| own);
        own = own.filter(|own| (own.library, own.scheme) == (library, Scheme::Ckks));
        if own.is_none() && input.program.dialect == Dialect::Fhe {
            return Err(Error::new("this program states no parameters for this target").with_hint(
                "give `relin-opt` its `--samples`, or see the usual ones with `relin-opt plan`",
            ));
        }
        needs = Needs { slots: args.slots, ..passes::annotated_needs(&input.program) };
    }
    let given = Given { depth: args.depth, ..Given::from(&args.given) };
    let parameters = own.map_or_else(|| choose::usual(library, &needs, &given), Ok)?;
    let found = if library == Library::Lattigo { primes::of(&parameters) } else { None };
    let (primes, special_primes) = found.unzip();
    Ok(Chosen { parameters: parameters.into(), primes, special_primes, budgets: None })
}

fn for_program(args: &ParametersArgs, target: Target) -> Result<Chosen, Error> {
    let options = Options {
        modulus: args.modulus,
        parameters: args.parameters.as_deref().map(read).transpose()?,
        given: Given::from(&args.given),
        ..Options::new().target(target.clone()).levels(true).headroom(args.headroom)
    };
    options.for_target(&target)?;
    let module = Module::from_source(files::source(args.file.as_deref())?)?;
    let input = module.input(true)?;
    let assessed = passes::target_for(&input.program, &options)
        .and_then(|target| passes::assess_noise(&input.program, &options, &target));
    let (budget, _) =
        assessed.map_err(|fault| input.locate(fault))?.expect("`levels` asks for parameters");
    let budgets = budget.of_results.iter().map(|bits| bits.ceil() as i32).collect();
    Ok(Chosen {
        parameters: budget.parameters.into(),
        primes: None,
        special_primes: None,
        budgets: Some(budgets),
    })
}
