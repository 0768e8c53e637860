//! The `relin-opt` command.

mod args;
mod check;
mod command;
mod diff_path;
mod domains;
mod files;
mod generate;
mod optimize;
mod order_primes;
mod parameters;
mod pieces;
mod plan;
mod progress;
mod run;
mod terminal;

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use clap::{CommandFactory, Parser};
use log::{Level, LevelFilter};

use crate::base::Error;
use crate::base::words::printable;
use crate::contract::{Options, Samples};
use crate::dialect::Program;
use crate::parse::Document;
use crate::target::{Overrides, Target};
use args::CommonArgs;
use command::{Cli, Command};
use terminal::Terminal;

pub enum Failure {
    /// Exit 1.
    Input(Error),
    /// Exit 1; the reasons are already on stderr.
    Reported,
    /// Exit 2.
    Usage(Error),
    /// The reader has seen enough. Exit 0, quietly.
    ClosedPipe,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Failure::Input(error)
    }
}

/// Runs the command on the process's arguments.
pub fn main() -> ExitCode {
    if std::env::args_os().len() == 1 && io::stdin().is_terminal() {
        let _ = Cli::command().print_help();
        return ExitCode::from(2);
    }
    let cli = Cli::parse();
    let terminal = Terminal { color: cli.color, is_json: cli.json_messages };
    let result = match &cli.command {
        None => optimize::run(&cli.optimize, terminal),
        Some(Command::Check(args)) => check::run(args, terminal),
        Some(Command::Run(args)) => run::run(args, terminal),
        Some(Command::Plan(args)) => plan::run(args, terminal),
        Some(Command::Gen(args)) => generate::run(args),
        Some(Command::Parameters(args)) => parameters::run(args),
        Some(Command::OrderPrimes { file, split_input_file }) => {
            order_primes::run(file.as_deref(), *split_input_file)
        }
        Some(Command::Domains(args)) => domains::run(args),
        Some(Command::Completions { shell }) => completions(*shell),
        Some(Command::Man { command }) => man(command.as_deref()),
        Some(Command::Targets { name }) => targets(name.as_deref()),
    };
    match result {
        Ok(()) | Err(Failure::ClosedPipe) => ExitCode::SUCCESS,
        Err(Failure::Reported) => ExitCode::FAILURE,
        Err(Failure::Input(error)) => {
            terminal.error(&error);
            ExitCode::FAILURE
        }
        Err(Failure::Usage(error)) => {
            terminal.error(&error);
            ExitCode::from(2)
        }
    }
}

impl CommonArgs {
    fn start_log(&self) {
        let level = match self.verbose {
            0 => return,
            1 => LevelFilter::Debug,
            _ => LevelFilter::Trace,
        };
        env_logger::Builder::new()
            .filter_module("relin_opt", level)
            .format(|out, record| {
                let indent = if record.level() == Level::Trace { "    " } else { "" };
                writeln!(out, "{indent}{}", printable(&record.args().to_string()))
            })
            .init();
    }

    /// The log and the bar would write over each other.
    fn hides_progress(&self) -> bool {
        self.quiet || self.verbose > 0
    }

    fn options(&self) -> Result<Options, Failure> {
        let target = self.target.as_deref().map(read_target).transpose()?;
        if let (Some(target), Some(length)) = (&target, self.max_length) {
            target.admit(length).map_err(Failure::Usage)?;
        }
        let CommonArgs { mul_cost, relin_cost, max_length, rescale_long, .. } = *self;
        let overrides = Overrides { target, mul_cost, relin_cost, max_length, rescale_long };
        let double_scale_arguments = self.argument_scale.map(|scale| scale == args::Scale::Double);
        let options = Options {
            parameters: self.parameters.as_deref().map(parameters::read).transpose()?,
            published: self.columns.as_deref().map_or(Ok(Vec::new()), parameters::read_columns)?,
            modulus: self.modulus,
            samples: read_samples(&self.samples)?,
            source: self.source.as_deref().map(read_program).transpose()?,
            approximated: self.approximated.as_deref().map(read_program).transpose()?,
            heir_options: self.heir_options.clone().unwrap_or_default(),
            function: self.function.clone(),
            precision: self.precision,
            given: (&self.given).into(),
            heir_sizes: self.heir_sizes,
            overrides,
            max_depth: self.max_depth,
            double_scale_arguments,
            ..Options::new()
        }
        .headroom(self.headroom)
        .levels(self.levels)
        .regroup(self.regroup)
        .time_limit(self.time_limit)
        .safe_buffers(self.safe_buffers)
        .manual_scaling(self.manual_scaling);
        options.check().map_err(Failure::Usage)?;
        Ok(options)
    }
}

fn read_target(name: &str) -> Result<Target, Failure> {
    if !name.contains(['.', '/', '\\']) {
        return Target::built_in(name).map_err(Failure::Usage);
    }
    let (name, bytes) = files::read(Some(Path::new(name)))?;
    Ok(Target::from_toml(&name, bytes)?)
}

fn read_samples(paths: &[PathBuf]) -> Result<Vec<Samples>, Error> {
    let read = |path: &PathBuf| {
        let (name, bytes) = files::read(Some(path))?;
        Samples::parse(&name, bytes)
    };
    paths.iter().map(read).collect()
}

fn read_program(path: &Path) -> Result<Arc<Program>, Error> {
    Ok(Arc::new(Document::parse(files::source(Some(path))?)?.program))
}

fn targets(name: Option<&str>) -> Result<(), Failure> {
    if let Some(name) = name {
        return files::print(Target::built_in_toml(name).map_err(Failure::Usage)?);
    }
    let mut table = String::new();
    for name in Target::names() {
        table += &format!("{name:<14}{}\n", Target::built_in(name)?.description());
    }
    files::print(table)
}

fn completions(shell: clap_complete::Shell) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "relin-opt", &mut script);
    files::print(script)
}

fn man(name: Option<&str>) -> Result<(), Failure> {
    let mut whole = Cli::command();
    whole.build();
    let command =
        name.map_or(Some(&whole), |name| whole.find_subcommand(name)).ok_or_else(|| {
            let names: Vec<_> = whole.get_subcommands().map(|command| command.get_name()).collect();
            Failure::Usage(
                Error::new("there is no such command")
                    .with_hint(format!("the commands are {}", names.join(", "))),
            )
        })?;
    let mut page = Vec::new();
    clap_mangen::Man::new(command.clone())
        .render(&mut page)
        .expect("writing to memory cannot fail");
    files::print(page)
}
