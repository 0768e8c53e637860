//! `relin-opt gen`.

use std::path::{Path, PathBuf};

use clap::builder::RangedU64ValueParser;
use clap::{Args, Subcommand, ValueEnum, value_parser};

use super::Failure;
use super::files::{self, Staged};
use crate::api::Module;
use crate::base::{Error, limits};
use crate::generate::{applications, combine, paper};
use crate::ir::netlist::Netlist;
use crate::parse::bristol;
use crate::print;

#[derive(Args)]
#[command(after_help = "Examples:
  relin-opt gen example | relin-opt --relin-cost 2
  relin-opt gen knapsack --values 6,5,5 --weights 4,3,3 --capacity 6 | relin-opt
  relin-opt gen glue L3 L7 --along s")]
pub struct GenArgs {
    #[command(subcommand)]
    kind: Kind,

    /// Write here instead of to stdout
    #[arg(short, long, global = true, value_name = "OUT", display_order = 50)]
    output: Option<PathBuf>,

    /// The dialect to print
    #[arg(long, global = true, default_value = "fhe", display_order = 51)]
    dialect: Dialect,

    /// Rescale the operands of each product, as CKKS and BGV need
    #[arg(long, global = true, display_order = 52)]
    rescale: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Dialect {
    Fhe,
    Heir,
}

#[derive(Args)]
struct Two {
    /// A file with one straight-line `fhe` function, or a gadget such as L7
    first: PathBuf,
    /// The same for the second circuit
    second: PathBuf,
}

#[derive(Subcommand)]
enum Kind {
    /// The paper's example
    Example,
    /// The paper's gadget L(K): shortening %s by 1 shortens the result by K
    Gadget {
        #[arg(value_parser = value_parser!(u64).range(1..))]
        k: u64,
    },
    /// The sum of two circuits' results
    Add(Two),
    /// The product of two circuits' results
    Multiply(Two),
    /// Two circuits, with the results of the first as the arguments of the second
    Concat(Two),
    /// Copies of a circuit that share some values and all before them
    Repeat {
        /// A file with one straight-line `fhe` function, or a gadget such as L7
        circuit: PathBuf,
        /// The number of copies
        #[arg(long, value_name = "K", value_parser = size())]
        times: usize,
        /// The shared values
        #[arg(long, value_name = "NAME,…", value_delimiter = ',')]
        along: Vec<String>,
    },
    /// Two circuits that share some values and all before them
    Glue {
        #[command(flatten)]
        circuits: Two,
        /// The shared values: NAME, or FIRST=SECOND where the circuits name one differently
        #[arg(long, value_name = "NAME,…", value_delimiter = ',', required = true)]
        along: Vec<String>,
    },
    /// The paper's reduction: the best placement leaves %itemN long for a best set of items
    Knapsack {
        /// What each item is worth
        #[arg(long, value_name = "N,…", value_delimiter = ',', required = true, value_parser = amount())]
        values: Vec<u64>,
        /// What each item weighs
        #[arg(long, value_name = "N,…", value_delimiter = ',', required = true, value_parser = amount())]
        weights: Vec<u64>,
        /// The most that the items may weigh together
        #[arg(long, value_name = "N")]
        capacity: u64,
    },
    /// One gradient step of logistic regression on encrypted data
    Logistic {
        #[arg(long, value_name = "N", default_value = "4", value_parser = size())]
        features: usize,
        #[arg(long, value_name = "N", default_value = "4", value_parser = size())]
        samples: usize,
    },
    /// A neural network with square activations
    Network {
        /// The width of each layer, inputs first
        #[arg(long, value_name = "N,…", value_delimiter = ',', default_value = "8,8,4,2", value_parser = size())]
        layers: Vec<usize>,
    },
    /// The power chain x^254 of the AES S-box
    Sbox {
        #[arg(long, value_name = "N", default_value = "1", value_parser = size())]
        bytes: usize,
    },
    /// The product of two encrypted square matrices
    Matmul {
        #[arg(long, value_name = "N", default_value = "4", value_parser = size())]
        size: usize,
    },
    /// A dense polynomial of several variables
    Polynomial {
        #[arg(long, value_name = "N", default_value = "3", value_parser = size())]
        variables: usize,
        #[arg(long, value_name = "N", default_value = "3", value_parser = size())]
        degree: usize,
    },
    /// A sum of products of three values
    Triples {
        #[arg(long, value_name = "N", default_value = "64", value_parser = size())]
        terms: usize,
    },
    /// A seeded random circuit
    Random {
        #[arg(long, value_name = "N", default_value = "0")]
        seed: u64,
        #[arg(long, value_name = "N", default_value = "30", value_parser = size())]
        ops: usize,
        /// Operands come from this many latest values
        #[arg(long, value_name = "N", default_value = "16", value_parser = size())]
        window: usize,
        /// The share of products among the ops
        #[arg(long, value_name = "PERCENT", default_value = "40", value_parser = value_parser!(u8).range(..=100))]
        products: u8,
    },
    /// A Bristol circuit as IR, before any placement
    Bristol { file: PathBuf },
}

fn size() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=limits::GENERATED_OPS as u64)
}

fn amount() -> RangedU64ValueParser {
    value_parser!(u64).range(1..=limits::LENGTH.into())
}

pub fn run(args: &GenArgs) -> Result<(), Failure> {
    let sized = |netlist: Result<Netlist, Error>| netlist.map_err(Failure::Usage);
    let netlist = match &args.kind {
        Kind::Example => paper::example(),
        Kind::Gadget { k } => paper::gadget(*k),
        Kind::Add(two) => combine::join(load(&two.first)?, &load(&two.second)?, false)?,
        Kind::Multiply(two) => combine::join(load(&two.first)?, &load(&two.second)?, true)?,
        Kind::Concat(two) => combine::concatenate(load(&two.first)?, &load(&two.second)?)?,
        Kind::Repeat { circuit, times, along } => combine::repeat(&load(circuit)?, *times, along)?,
        Kind::Glue { circuits, along } => {
            combine::glue(load(&circuits.first)?, &load(&circuits.second)?, along)?
        }
        Kind::Knapsack { values, weights, capacity } => {
            sized(paper::knapsack(values, weights, *capacity))?
        }
        Kind::Logistic { features, samples } => sized(applications::logistic(*features, *samples))?,
        Kind::Network { layers } => sized(applications::network(layers))?,
        Kind::Sbox { bytes } => sized(applications::sbox(*bytes))?,
        Kind::Matmul { size } => sized(applications::matmul(*size))?,
        Kind::Polynomial { variables, degree } => {
            sized(applications::polynomial(*variables, *degree))?
        }
        Kind::Triples { terms } => sized(applications::triples(*terms))?,
        Kind::Random { seed, ops, window, products } => {
            sized(applications::random(*seed, *ops, *window, *products))?
        }
        Kind::Bristol { file } => bristol::import(&files::source(Some(file))?)?,
    };
    let netlist = if args.rescale { netlist.rescaled() } else { netlist };
    let text = match args.dialect {
        Dialect::Fhe => {
            let (ir, names) = netlist.into_ir();
            print::listing(&ir, &names).0
        }
        Dialect::Heir if netlist.outputs.is_empty() => {
            return Err(Error::new("the circuit has no results").into());
        }
        Dialect::Heir => netlist.heir().to_string(),
    };
    Staged::new(args.output.as_deref(), vec![text.into()])?.commit()
}

fn load(circuit: &Path) -> Result<Netlist, Error> {
    let k = circuit.to_str().and_then(|name| name.strip_prefix('L')?.parse().ok());
    match k.filter(|&k| k > 0 && !circuit.exists()) {
        Some(k) => Ok(paper::gadget(k)),
        None => {
            Netlist::from_document(&Module::from_source(files::source(Some(circuit))?)?.document)
        }
    }
}
