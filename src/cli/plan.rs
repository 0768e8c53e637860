//! `relin-opt plan`.

use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};

use super::args::{CallArgs, GivenArgs};
use super::files::{self, Staged};
use super::{Failure, Terminal, read_target};
use crate::api::{Module, input};
use crate::base::{Error, Source};
use crate::contract::interface::{Interface, KeyParameters};
use crate::contract::{Plan, container};
use crate::evaluate::{Entry, entry_function};
use crate::parse::Document;
use crate::passes::numbers::stated;
use crate::passes::plan::{self, Floor, Keys, Planned, Request};
use crate::run::{self, Call, rehearsal};
use crate::target::choose::Given;
use crate::target::{self, Overrides, Target};

const EXAMPLES: &str = "\
Examples:
  relin-opt plan placed.mlir -o query.plan             for the parameters that the program states
  relin-opt plan placed.mlir --interface old.interface for the keys that clients have
  relin-opt plan query.plan                            verify a plan, and list its steps";

#[derive(Args)]
#[command(after_help = EXAMPLES, mut_args = |arg: clap::Arg| arg.help_heading(None))]
#[command(mut_arg("file", |arg| arg.help("An `fhe` program whose relins are placed, or a plan; `-` for stdin")))]
#[command(mut_arg("arguments", |arg| arg.help("A typical call, as for `run`; the parameters then hold its numbers")))]
pub struct PlanArgs {
    #[command(flatten)]
    call: CallArgs,

    /// Write the plan here, and not its listing to stdout; `-` for the plan on stdout
    #[arg(short, long, value_name = "OUT", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,

    /// The library and the scheme [default: those of the interface, or of the stated parameters]
    #[arg(long, value_name = "NAME|FILE.toml")]
    target: Option<String>,

    /// The loop bounds and conditions among the arguments, with commas between
    #[arg(long, value_name = "N,N", value_delimiter = ',', allow_hyphen_values = true)]
    #[arg(conflicts_with_all = ["arguments", "rehearsal"])]
    integers: Option<Vec<i64>>,

    /// Plan for the keys that clients have made of this interface, or fail
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    interface: Option<PathBuf>,

    /// Plan for these parameters, as an interface writes them, whatever noise they hold
    #[arg(long, value_name = "JSON", conflicts_with = "interface")]
    keys: Option<String>,

    /// Leave each result N levels, or for BFV and BGV the noise budget of N more products
    #[arg(long, value_name = "N", default_value = "0")]
    headroom: u32,

    /// Take just this depth
    #[arg(long, value_name = "N")]
    depth: Option<u32>,

    #[command(flatten)]
    given: GivenArgs,

    /// Take no less than an earlier run on typical data has needed
    #[arg(long, value_name = "DEPTH:RING:SLOTS", value_parser = floor)]
    at_least: Option<Floor>,

    /// Write the call's slots and its results in the clear, as JSON, for a runner to compare with
    #[arg(long, value_name = "FILE.json", value_hint = ValueHint::FilePath)]
    rehearsal: Option<PathBuf>,

    /// Plan even a placement that the target forbids
    #[arg(long)]
    unchecked: bool,
}

pub fn run(args: &PlanArgs, terminal: Terminal) -> Result<(), Failure> {
    let (name, bytes) = files::read(Some(&args.call.file))?;
    let plan = match bytes.starts_with(container::MAGIC) {
        true => Plan::from_bytes(&name, &bytes)?,
        false => made(args, input::decode(&name, bytes)?, terminal)?,
    };
    match &args.output {
        Some(path) => Staged::new(Some(path), vec![plan.to_bytes()])?.commit(),
        None => files::print(plan.to_string()),
    }
}

fn made(args: &PlanArgs, source: Source, terminal: Terminal) -> Result<Plan, Failure> {
    let mut asked = args.call.request(&source, false)?;
    let input = Module::from_source(source)?.document;
    let locate = |fault| input.locate(fault);
    let entry = Entry::new(&input.program, entry_function(&input.program, asked.function)?);
    let entry = entry.map_err(locate)?;
    let mut request = request(args, &input, &entry, &mut asked)?;
    let is_called = args.rehearsal.is_some() || !asked.arguments.is_empty();
    let mut rehearsed = None;
    if is_called || asked.seed.is_some() && args.integers.is_none() {
        let call = Call::new(&input, &asked)?;
        request.integers = Some(call.integers());
        if is_called {
            let (rehearsal, seen) = rehearsal::of(&input, &call)?;
            request.seen = Some(seen);
            rehearsed = Some((call, rehearsal));
        }
    }
    let Planned { plan, warnings, mut suspicion } =
        plan::make(&input.program, &entry, &request).map_err(locate)?;
    warnings.into_iter().for_each(|warning| terminal.warning(&locate(warning)));
    let Some((call, mut rehearsal)) = rehearsed else { return Ok(plan) };
    // Random residues are meant to wrap round.
    if asked.seed.is_none() {
        let keys = &plan.header.interface.parameters;
        let warnings = rehearsal::wrapping(&input, &call, keys, request.is_modulus_chosen)?;
        warnings.iter().for_each(|warning| terminal.warning(warning));
    }
    if let Some(path) = &args.rehearsal {
        suspicion.cause = terminal.spelt(&suspicion.cause);
        rehearsal.suspicion = Some(suspicion);
        let json = serde_json::to_vec(&rehearsal).expect("a rehearsal is plain data");
        Staged::json(path, vec![vec![json]], false)?.commit()?;
    }
    Ok(plan)
}

/// By the flags. It also gives `asked` the ring of the target and the keys.
fn request(
    args: &PlanArgs,
    input: &Document,
    entry: &Entry,
    asked: &mut run::Request,
) -> Result<Request, Failure> {
    let (program, function) = (&input.program, entry.function);
    let keys = keys(args)?;
    let settled = match &keys {
        Keys::Open => None,
        Keys::Of(parameters) | Keys::Published(Interface { parameters, .. }) => Some(parameters),
    };
    let target = target_of(args, input, settled)?;
    asked.is_real = !target.is_modular();
    asked.modulus =
        settled.map_or(asked.modulus, KeyParameters::modulus).filter(|_| !asked.is_real);
    let modulus = stated::modulus_to_use(
        program,
        function,
        asked.is_real,
        asked.modulus,
        asked.usual_modulus,
    );
    let modulus = modulus.map_err(|fault| input.locate(fault))?;
    Ok(Request {
        is_modulus_chosen: asked.modulus.is_some()
            || !plan::has_default_modulus(program, function, modulus),
        function: args.call.function.clone(),
        keys,
        given: Given { depth: args.depth, ..Given::from(&args.given) },
        headroom: args.headroom,
        floor: args.at_least.unwrap_or_default(),
        integers: args.integers.clone(),
        is_checked: !args.unchecked,
        ..Request::new(target, modulus)
    })
}

pub fn read_interface(path: &Path) -> Result<Interface, Error> {
    let (name, bytes) = files::read(Some(path))?;
    Interface::read(&name, &bytes)
}

fn keys(args: &PlanArgs) -> Result<Keys, Error> {
    if let Some(path) = &args.interface {
        return read_interface(path).map(Keys::Published);
    }
    let Some(json) = &args.keys else { return Ok(Keys::Open) };
    let name = "`--keys`";
    let parameters: KeyParameters =
        serde_json::from_str(json).map_err(|error| container::unreadable(name, error))?;
    parameters.check(name)?;
    Ok(Keys::Of(parameters))
}

fn target_of(
    args: &PlanArgs,
    input: &Document,
    keys: Option<&KeyParameters>,
) -> Result<Target, Failure> {
    let named = match (args.target.as_deref(), keys) {
        (Some(name), _) => Some(read_target(name)?),
        (None, Some(keys)) => Some(Target::built_in(&keys.target)?),
        (None, None) => None,
    };
    let overrides = Overrides { target: named, ..Overrides::default() };
    let target = target::select(&input.program, &overrides).map_err(|fault| input.locate(fault))?;
    match keys.filter(|keys| keys.library_and_scheme() != target.library().zip(target.scheme())) {
        Some(keys) => Err(Error::new(format!("these keys are for target `{}`", keys.target))
            .with_hint("leave `--target` out")
            .into()),
        None => Ok(target),
    }
}

fn floor(text: &str) -> Result<Floor, String> {
    let numbers: Option<Vec<u32>> = text.split(':').map(|word| word.parse().ok()).collect();
    match numbers.as_deref() {
        Some(&[depth, ring_dimension, slots]) => {
            Ok(Floor { depth, ring_dimension, slots: slots as usize })
        }
        _ => Err("expected three numbers, such as 3:8192:16".into()),
    }
}
