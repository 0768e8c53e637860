//! The command's definition. `--help`, the man page and the completions all come from it.

use std::path::PathBuf;

use clap::{ColorChoice, Parser, Subcommand, ValueHint};

use super::args::{CheckArgs, DomainsArgs, OptimizeArgs, ParametersArgs, RunArgs};
use super::generate::GenArgs;
use super::plan::PlanArgs;

const EXAMPLES: &str = "\
Examples:
  relin-opt prog.mlir -o out.mlir                  place the relins at the least cost
  relin-opt prog.mlir --target seal-bfv --levels   with modulus switches, and parameters that hold the noise
  relin-opt prog.mlir --target seal-ckks --samples rows.csv --precision 12
                                                   the fastest plan and parameters for 12 bits
  relin-opt prog.mlir --target seal-ckks --levels  place rescales and level drops too
  relin-opt prog.mlir --target lattigo-ckks --max-depth auto
                                                   place bootstraps too
  relin-opt prog.mlir --emit diff --explain        see what changed, and why
  relin-opt aes_128.txt --max-length 3             import a Bristol circuit, and keep lengths to 3
  relin-opt check --optimal *.mlir                 fail if a file is illegal or could be cheaper
  relin-opt gen example | relin-opt                try the paper's example

Exit status: 0; 1 for bad input or a failed check; 2 for a wrong call.";

/// Places the relinearizations, rescales and bootstraps of an FHE program at the least total cost.
///
/// Reads the `fhe` dialect, HEIR's IR or a Bristol circuit. The rewritten IR goes to stdout, and a
/// summary to stderr.
#[derive(Parser)]
#[command(name = "relin-opt", version, after_help = EXAMPLES, args_conflicts_with_subcommands = true)]
#[command(max_term_width = 100, disable_help_subcommand = true)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,

    #[command(flatten)]
    pub optimize: OptimizeArgs,

    /// When to use colour; `auto` means on a terminal, unless NO_COLOR is set
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto", display_order = 100)]
    pub color: ColorChoice,

    /// Give each error, warning and summary on stderr as a line of JSON
    #[arg(long, global = true, display_order = 101)]
    pub json_messages: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Check that the relins as written are legal for the target, and say what they cost
    Check(Box<CheckArgs>),
    /// Evaluate a program in the clear, and print one line per result
    Run(RunArgs),
    /// Write all that a library has to do for one query, or verify and list such a plan
    Plan(Box<PlanArgs>),
    /// Print a circuit: one of the paper's, an application, or a random one
    Gen(GenArgs),
    /// Print parameters as JSON: for CKKS those of a depth, and for BFV and BGV those of a program
    Parameters(ParametersArgs),
    /// Order the primes that HEIR chose for Lattigo, so that a long CKKS chain keeps its precision
    OrderPrimes {
        /// HEIR's IR after `--generate-param-ckks`; `-` or none for stdin
        #[arg(value_hint = ValueHint::FilePath)]
        file: Option<PathBuf>,

        /// Treat each part between `// -----` lines as a file of its own
        #[arg(long)]
        split_input_file: bool,
    },
    /// List the functions of HEIR's input, each with a domain if the samples leave its default one
    Domains(DomainsArgs),
    /// List the built-in targets, or print one as TOML to start your own from
    Targets {
        /// The target to print
        name: Option<String>,
    },
    /// Print a completion script for a shell
    Completions {
        /// The shell to complete in
        shell: clap_complete::Shell,
    },
    /// Print the man page
    Man {
        /// Print the page of this command instead
        command: Option<String>,
    },
}
