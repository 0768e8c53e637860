//! `relin-opt parameters`.

use serde::Serialize;

use super::args::ParametersArgs;
use super::{Failure, files};
use crate::base::Error;
use crate::target::choose::{self, Given, Needs};
use crate::target::{Judged, Library, Scheme, Target, primes};

#[derive(Serialize)]
struct Chosen {
    #[serde(flatten)]
    parameters: Judged,
    /// The other libraries find their own.
    #[serde(skip_serializing_if = "Option::is_none")]
    primes: Option<Vec<u64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    special_primes: Option<Vec<u64>>,
}

pub fn run(args: &ParametersArgs) -> Result<(), Failure> {
    let target = Target::built_in(&args.target).map_err(Failure::Usage)?;
    let Some(library) = target.library().filter(|_| target.scheme() == Some(Scheme::Ckks)) else {
        return Err(Failure::Usage(Error::new(format!(
            "target `{}` is not for CKKS",
            target.name()
        ))));
    };
    let needs = Needs {
        depth: args.levels,
        slots: args.slots,
        bootstraps: args.bootstraps,
        switches_at_single_scale: !args.only_relins,
        rooms: args.room.clone(),
    };
    let given = Given { depth: args.depth, ..Given::from(&args.given) };
    let parameters = choose::usual(library, &needs, &given)?;
    let found = if library == Library::Lattigo { primes::of(&parameters) } else { None };
    let (primes, special_primes) = found.unzip();
    let chosen = Chosen { parameters: parameters.into(), primes, special_primes };
    files::print(serde_json::to_string(&chosen).expect("parameters are plain data") + "\n")
}
