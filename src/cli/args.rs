//! The flags of the main job, and those that the subcommands share.

use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgAction, Args, ValueEnum, ValueHint};

use crate::base::{Length, limits};
use crate::contract::{MaxDepth, Strategy};
use crate::target::choose::{Given, HeirSizes, Room};

// The groups of `--help`, by what the user wants.
const NEED: &str = "To say what you need";
const PARAMETERS: &str = "To fix a parameter that would be chosen";
const FASTER: &str = "To make the program faster";
const RIGHT: &str = "To keep its results right";
const SEEING: &str = "To see what was done";
const TOOLCHAIN: &str = "To fit into a toolchain";
const EXPERIMENTS: &str = "To try other rules and baselines";
const PICTURES: &str = "To draw a part, with --emit dot or svg";

#[derive(Args)]
pub struct OptimizeArgs {
    /// The input; `-` or none for stdin
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: Option<PathBuf>,

    /// Write here instead of to stdout; the file is replaced atomically, and only on success
    #[arg(short, long, value_name = "OUT", value_hint = ValueHint::FilePath, display_order = 0)]
    pub output: Option<PathBuf>,

    #[command(flatten)]
    pub common: CommonArgs,

    /// How to place the relins
    #[arg(long, default_value = "optimal", help_heading = EXPERIMENTS)]
    pub strategy: StrategyArg,

    /// What to print
    #[arg(long, value_name = "KIND", default_value = "ir", help_heading = SEEING)]
    pub emit: Emit,

    /// Give the reason for each relin, and compare the strategies, on stderr
    #[arg(long, help_heading = SEEING)]
    pub explain: bool,

    /// Write the figures of the run, and of each relin, as JSON
    #[arg(long, value_name = "FILE.json", value_hint = ValueHint::FilePath, help_heading = SEEING)]
    pub report: Option<PathBuf>,

    /// Draw only this value and its surroundings
    #[arg(long, value_name = "%NAME", help_heading = PICTURES)]
    pub around: Option<String>,

    /// How many edges away from that value to go [default: 3]
    #[arg(long, value_name = "N", help_heading = PICTURES)]
    pub depth: Option<usize>,
}

#[derive(Args)]
pub struct CheckArgs {
    /// The files to check; `-` or none for stdin
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub files: Vec<PathBuf>,

    /// Also fail, and print the diff, if a file could be cheaper
    #[arg(long)]
    pub optimal: bool,

    /// Write the figures as JSON, if the check passes; a list if there are several inputs
    #[arg(long, value_name = "FILE.json", value_hint = ValueHint::FilePath)]
    pub report: Option<PathBuf>,

    #[command(flatten)]
    pub common: CommonArgs,
}

#[derive(Args)]
#[command(after_help = "Example:\n  relin-opt run prog.mlir 2 1,2,3,4 [-1,0,1,2]")]
pub struct RunArgs {
    #[command(flatten)]
    pub call: CallArgs,

    /// Compute on real numbers, as CKKS does
    #[arg(long, conflicts_with = "modulus")]
    pub real: bool,

    /// Print the inputs, each op that runs and the results as JSON, for other tools to execute
    #[arg(long)]
    pub trace: bool,
}

#[derive(Args)]
pub struct CallArgs {
    /// An `fhe` program, HEIR's IR or a Bristol circuit; `-` for stdin
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: PathBuf,

    /// One per argument: a number for all slots, a number per slot with commas between, or @FILE
    #[arg(value_name = "ARG", allow_negative_numbers = true)]
    pub arguments: Vec<String>,

    /// The function to run [default: the one that nothing calls]
    #[arg(long, value_name = "NAME")]
    pub function: Option<String>,

    /// Compute modulo this [default: `fhe.modulus`, 2 for a Bristol circuit, else 65537]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(2..))]
    pub modulus: Option<u64>,

    /// Fill the arguments that are not given with random numbers from this seed
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,

    /// The number of slots, round which `rotate` turns [default: the longest list]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub slots: Option<u32>,
}

#[derive(Args)]
pub struct DomainsArgs {
    /// HEIR's IR before `--polynomial-approximation`, as for --source; `-` or none for stdin
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: Option<PathBuf>,

    /// Typical values of one argument; give it once for each argument
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, required = true)]
    pub samples: Vec<PathBuf>,

    /// The function that the samples are for
    #[arg(long, value_name = "NAME")]
    pub function: Option<String>,
}

#[derive(Args)]
pub struct CommonArgs {
    /// The library's rules and costs [default: from the module's attributes, else `paper` or `heir`]
    #[arg(long, value_name = "NAME|FILE.toml")]
    pub target: Option<String>,

    /// Typical values of one argument, a row for each sample: CSV or .npy; give it once for each argument
    ///
    /// In CKKS each result then gets the room that it needs, bootstraps stay in range, and the summary has the
    /// parameters and the precision to expect. For BFV and BGV it implies --levels, and chooses the modulus. A file of one row serves every sample.
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = NEED)]
    pub samples: Vec<PathBuf>,

    /// CKKS: take the cheapest plan and parameters whose results have this many good bits; needs --samples
    ///
    /// Each result's error stays below 2^-BITS of its largest magnitude over the samples. It chooses whatever the
    /// other flags leave open.
    #[arg(long, value_name = "BITS", help_heading = NEED)]
    pub precision: Option<u32>,

    /// The function that the samples are for, or the only one to draw
    #[arg(long, value_name = "NAME", help_heading = NEED)]
    pub function: Option<String>,

    /// Place, or check, rescales and level drops too; for BFV and BGV, modulus switches and parameters
    #[arg(long, help_heading = FASTER)]
    pub levels: bool,

    /// CKKS: the parameters have N levels, so place bootstraps too
    ///
    /// It implies --levels. `auto` takes the cheapest depth that is secure under the target. Without
    /// --samples, a value far outside [-1, 1] comes out of a bootstrap wrong, with no error.
    #[arg(long, value_name = "N|auto", value_parser = max_depth, help_heading = FASTER)]
    pub max_depth: Option<MaxDepth>,

    /// Rewrite the arithmetic for fewer relins and levels; it changes rounding and noise
    #[arg(long, help_heading = FASTER)]
    pub regroup: bool,

    /// Let a rescale take a long ciphertext: faster, but less precise
    #[arg(long, help_heading = FASTER)]
    pub rescale_long: bool,

    /// With --levels: hold every result at least N levels up; a large one wraps round at level 0
    #[arg(long, value_name = "N", default_value = "0", help_heading = RIGHT)]
    #[arg(value_parser = clap::value_parser!(u32).range(..=1000))]
    pub headroom: u32,

    #[command(flatten)]
    pub given: GivenArgs,

    /// BFV and BGV: the plaintext modulus [default: `fhe.modulus`, what the samples need, or 65537]
    #[arg(long, value_name = "N", help_heading = PARAMETERS)]
    pub modulus: Option<u64>,

    /// Keep to all parameters of an earlier --report, so that its keys stay good
    #[arg(long, value_name = "FILE|JSON", value_hint = ValueHint::FilePath, help_heading = PARAMETERS)]
    pub parameters: Option<String>,

    /// With --samples: hold on these ranges too, which an earlier output states as `fhe.columns`
    #[arg(long, value_name = "FILE|JSON", value_hint = ValueHint::FilePath, help_heading = PARAMETERS)]
    #[arg(requires = "samples")]
    pub columns: Option<String>,

    /// It does nothing, and stays for the calls that give it
    #[arg(long, hide = true)]
    pub regroup_as_first_released: bool,

    /// Log on stderr what is tried, and why it wins or loses; twice, from inside the searches too
    #[arg(short, long, action = ArgAction::Count, help_heading = SEEING)]
    pub verbose: u8,

    /// Print no summary, warnings or progress
    #[arg(short, long, help_heading = SEEING)]
    pub quiet: bool,

    /// Treat each part between `// -----` lines as a file of its own
    #[arg(long, help_heading = TOOLCHAIN)]
    pub split_input_file: bool,

    /// Stop searching after this long, and take the best placement so far
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds, help_heading = TOOLCHAIN)]
    pub time_limit: Duration,

    /// With --levels: the scale at which HEIR will encrypt the arguments [default: from the IR]
    #[arg(long, value_name = "SCALE", help_heading = TOOLCHAIN)]
    pub argument_scale: Option<Scale>,

    /// With --levels: compare with HEIR alone, whose first prime and scale have these bits
    #[arg(long, value_name = "FIRST:SCALE", value_parser = heir_sizes, help_heading = TOOLCHAIN)]
    pub heir_sizes: Option<HeirSizes>,

    /// With --heir-sizes: the options that HEIR was given beyond the user's, for the summary
    #[arg(long, value_name = "OPTIONS", requires = "heir_sizes", help_heading = TOOLCHAIN)]
    pub heir_options: Option<String>,

    /// With --samples: fail unless HEIR's layouts compute what this does, which is HEIR's input
    ///
    /// It is in generic form, after `heir-opt --wrap-generic --linalg-generalize-named-ops`.
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = TOOLCHAIN)]
    #[arg(requires = "samples")]
    pub source: Option<PathBuf>,

    /// The same with HEIR's polynomials for its functions; --source then gives their error
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = TOOLCHAIN)]
    #[arg(requires = "samples")]
    pub approximated: Option<PathBuf>,

    /// Do not warn of HEIR's buffer reuse for Lattigo: a later step deals with it
    #[arg(long, help_heading = TOOLCHAIN)]
    pub safe_buffers: bool,

    /// Do not warn that `--levels` needs OpenFHE's manual scaling: a later step sets it
    #[arg(long, help_heading = TOOLCHAIN)]
    pub manual_scaling: bool,

    /// The longest ciphertext to allow [default: the target's]
    #[arg(long, value_name = "N", value_parser = length, help_heading = EXPERIMENTS)]
    pub max_length: Option<Length>,

    /// k_m: a product of lengths a and b costs k_m * (a + b)
    #[arg(long, value_name = "N", help_heading = EXPERIMENTS)]
    pub mul_cost: Option<u64>,

    /// k_r: shortening by i costs k_r * i
    #[arg(long, value_name = "N", help_heading = EXPERIMENTS)]
    pub relin_cost: Option<u64>,
}

#[derive(Args)]
pub struct GivenArgs {
    /// The ring dimension, which is twice the number of slots
    #[arg(long, value_name = "N", help_heading = PARAMETERS)]
    ring_dimension: Option<u32>,

    /// The scale is 2^BITS
    #[arg(long, value_name = "BITS", help_heading = PARAMETERS)]
    scale_bits: Option<u32>,

    /// The size of the prime that is left at level 0
    #[arg(long, value_name = "BITS", help_heading = PARAMETERS)]
    first_prime_bits: Option<u32>,

    /// Allow parameters with no security, for tests
    #[arg(long, help_heading = PARAMETERS)]
    insecure: bool,
}

impl From<&GivenArgs> for Given {
    fn from(args: &GivenArgs) -> Self {
        let GivenArgs { ring_dimension, scale_bits, first_prime_bits, insecure } = *args;
        Given { ring_dimension, scale_bits, first_prime_bits, depth: None, insecure }
    }
}

#[derive(Args)]
#[command(
    after_help = "Examples:\n  relin-opt parameters --target seal-ckks --levels 4 --slots 512\n  relin-opt parameters --target seal-bfv prog.mlir"
)]
#[command(mut_args = |arg: clap::Arg| arg.help_heading(None))]
pub struct ParametersArgs {
    /// A program whose levels are placed; `-` for stdin, as is none for BFV and BGV
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: Option<PathBuf>,

    /// The library and the scheme, such as seal-ckks
    #[arg(long, value_name = "NAME")]
    pub target: String,

    /// BFV and BGV: the plaintext modulus [default: `fhe.modulus`, or 65537]
    #[arg(long, value_name = "N")]
    pub modulus: Option<u64>,

    /// BFV and BGV: leave each result the noise budget of N more products
    #[arg(long, value_name = "N", default_value = "0")]
    pub headroom: u32,

    /// BFV and BGV: only give the noise budget under these
    #[arg(long, value_name = "FILE|JSON")]
    pub parameters: Option<String>,

    /// Only give those of this interface, with the true scale of a new encryption
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub interface: Option<PathBuf>,

    /// CKKS, as are the next five: the levels that the program spends
    #[arg(long, value_name = "N", default_value = "1")]
    pub levels: u32,

    /// The slots that it needs
    #[arg(long, value_name = "N", default_value = "1")]
    pub slots: usize,

    /// Say that it bootstraps
    #[arg(long)]
    pub bootstraps: bool,

    /// Say that it has no rotation, and relinearizes only before a rescale; a small special prime then does no harm
    #[arg(long)]
    pub only_relins: bool,

    /// Leave room for a number of 2^BITS that has used up LEVELS, its own scale included
    #[arg(long, value_name = "LEVELS:BITS", value_parser = room)]
    pub room: Vec<Room>,

    /// Take just this depth, whatever room that leaves
    #[arg(long, value_name = "N")]
    pub depth: Option<u32>,

    #[command(flatten)]
    pub given: GivenArgs,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Scale {
    Single,
    Double,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum StrategyArg {
    /// At the least cost
    Optimal,
    /// Only where a use needs it, in one forward pass
    Lazy,
    /// After every product
    Eager,
}

impl From<StrategyArg> for Strategy {
    fn from(strategy: StrategyArg) -> Self {
        match strategy {
            StrategyArg::Optimal => Strategy::Optimal,
            StrategyArg::Lazy => Strategy::Lazy,
            StrategyArg::Eager => Strategy::Eager,
        }
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Emit {
    /// The input, edited
    Ir,
    /// The same in MLIR's generic form
    Generic,
    /// The same as MLIR bytecode (needs the cargo feature `mlir`)
    Bytecode,
    /// A unified diff from the input to the result
    Diff,
    /// A picture of the result, for Graphviz
    Dot,
    /// A picture of the result
    Svg,
    /// The integer program in LP format, unsolved
    Lp,
    /// All that a library has to do for one query, as a binary file
    Plan,
    /// The same, with a line for each step
    Listing,
}

fn length(text: &str) -> Result<Length, String> {
    let length = text.parse().ok().filter(|length| (3..=limits::LENGTH).contains(length));
    length
        .ok_or(format!("expected a number from 3, the length of a product, to {}", limits::LENGTH))
}

fn max_depth(text: &str) -> Result<MaxDepth, String> {
    let levels = text.parse().ok().map(MaxDepth::Levels);
    levels
        .or((text == "auto").then_some(MaxDepth::Auto))
        .ok_or("expected a number of levels, or `auto`".into())
}

fn room(text: &str) -> Result<Room, String> {
    let room = |(levels, bits): (&str, &str)| {
        let bits = bits.parse().ok().filter(|bits: &f64| bits.is_finite())?;
        Some(Room { levels: levels.parse().ok()?, bits })
    };
    text.split_once(':').and_then(room).ok_or("expected two numbers, such as 3:24".into())
}

fn heir_sizes(text: &str) -> Result<HeirSizes, String> {
    let bits = |word: &str| word.parse().ok().filter(|bits| (1..=64).contains(bits));
    let sizes =
        |(first, scale)| Some(HeirSizes { first_bits: bits(first)?, scale_bits: bits(scale)? });
    text.split_once(':').and_then(sizes).ok_or("expected two numbers of bits, such as 55:45".into())
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or("expected a number of seconds, such as 10 or 0.5".into())
}
