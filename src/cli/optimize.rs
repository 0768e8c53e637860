//! `relin-opt FILE`.

use std::io;
use std::time::Instant;

use super::args::{Emit, OptimizeArgs};
use super::files::{self, Parts, Staged};
use super::pieces::pieces;
use super::progress::Bar;
use super::{Failure, Terminal, diff_path};
use crate::api::{Module, Optimized, input};
use crate::base::{Encoding, Error, Source};
use crate::contract::Options;
use crate::inspect::{self, Selection};
use crate::print;

/// The default of `--depth`.
const EDGES_AROUND: usize = 3;

/// What the inputs of one call share.
struct Call<'a> {
    args: &'a OptimizeArgs,
    options: Options,
    /// The input's name in a diff.
    name: String,
    colors: bool,
}

/// All that the inputs give.
#[derive(Default)]
struct Output {
    text: String,
    /// It takes the place of the text.
    plan: Option<Vec<u8>>,
    reports: Vec<Parts>,
    /// For each input that worked: its warnings, and the lines to say after them.
    remarks: Vec<(Vec<Error>, String)>,
}

pub fn run(args: &OptimizeArgs, terminal: Terminal) -> Result<(), Failure> {
    check_usage(args).map_err(Failure::Usage)?;
    args.common.start_log();
    let split = args.common.split_input_file;
    let mut options = args.common.options()?.strategy(args.strategy.into());
    let file = files::source(args.file.as_deref())?;
    options.finds_culprits = args.explain || matches!(args.emit, Emit::Dot | Emit::Svg);
    options.started = Some(Instant::now());
    let (name, diff_problem) = diff_path::header(args.file.as_deref(), &file);
    let colors =
        terminal.colors(&io::stdout()) && (args.output.is_none() || terminal.forces_colors());
    let call = Call { args, options, name, colors };
    let encoding = match args.emit {
        Emit::Ir | Emit::Generic => file.encoding,
        Emit::Diff => file.encoding.for_diff(),
        _ => Encoding::Utf8,
    };
    // The pieces' diffs have to add up to one patch, so it is made from their joined text.
    let whole = (split && args.emit == Emit::Diff).then(|| file.text.clone());
    let emit = if whole.is_some() { Emit::Ir } else { args.emit };

    let mut output = Output::default();
    let mut failed = false;
    for piece in pieces(file, split)? {
        failed |= terminal.unless_refused(call.process(piece.source, emit, &mut output)).is_none();
        output.text += &piece.marker;
    }
    let Output { mut text, plan, reports, remarks } = output;
    if let Some(whole) = whole {
        text = print::unified(&call.name, 1, &whole, &text, &[], colors);
    }
    if args.emit == Emit::Diff && !text.is_empty() && !args.common.quiet {
        diff_problem.iter().for_each(|problem| terminal.warning(problem));
    }
    if !failed {
        let bytes = if args.emit == Emit::Bytecode {
            input::to_bytecode(&text)?
        } else {
            plan.unwrap_or_else(|| encoding.encode(text))
        };
        write(args, bytes, reports)?;
    } else if args.output.is_none() && args.emit != Emit::Diff && !remarks.is_empty() {
        // As with mlir-opt, the pieces that did work are still shown.
        let _ = files::print(encoding.encode(text));
    }
    for (warnings, lines) in &remarks {
        warnings.iter().for_each(|warning| terminal.warning(warning));
        lines.lines().for_each(|line| terminal.say(line));
    }
    if failed { Err(Failure::Reported) } else { Ok(()) }
}

fn check_usage(args: &OptimizeArgs) -> Result<(), Error> {
    let picks_a_part =
        args.common.function.is_some() && args.common.samples.is_empty() || args.around.is_some();
    if args.common.split_input_file && !matches!(args.emit, Emit::Ir | Emit::Generic | Emit::Diff) {
        Err(Error::new("`--split-input-file` goes only with `--emit ir`, `generic` or `diff`"))
    } else if (args.common.levels
        || args.common.max_depth.is_some()
        || args.common.precision.is_some())
        && args.emit == Emit::Lp
    {
        Err(Error::new(
            "`--emit lp` has only the relins, so it goes with no flag that places levels",
        ))
    } else if let Some(depth) = args.depth.filter(|_| args.around.is_none()) {
        let hint = format!("for parameters with that many levels, write `--max-depth {depth}`");
        Err(Error::new("`--depth` only says how much a picture shows `--around` a value")
            .with_hint(hint))
    } else if picks_a_part
        && !matches!(args.emit, Emit::Dot | Emit::Svg | Emit::Plan | Emit::Listing)
    {
        Err(Error::new("`--function` and `--around` pick what `--emit dot` or `--emit svg` draws"))
    } else {
        Ok(())
    }
}

fn write(args: &OptimizeArgs, bytes: Vec<u8>, reports: Vec<Parts>) -> Result<(), Failure> {
    let output = Staged::new(args.output.as_deref(), vec![bytes])?;
    if let Some(path) = &args.report {
        Staged::json(path, reports, args.common.split_input_file)?.commit()?;
    }
    output.commit()
}

impl Call<'_> {
    /// Adds to `output` only if it succeeds.
    fn process(&self, source: Source, emit: Emit, output: &mut Output) -> Result<(), Error> {
        let args = self.args;
        let label = source.label();
        let mut options = self.options.clone();
        let _bar = Bar::start(&mut options, args.common.hides_progress());
        let module = Module::from_source(source)?;
        if emit == Emit::Lp && args.report.is_none() && !args.explain {
            output.text = print::lp(&module.document, &options)?;
            return Ok(());
        }
        let mut optimized = module.optimize(&options)?;
        let report = args.report.as_ref().map(|_| inspect::json(&optimized));
        let mut lines =
            if args.explain { inspect::explanation(&optimized, &options)? } else { String::new() };
        let mut warnings = Vec::new();
        if !args.common.quiet {
            warnings.extend(optimized.warnings());
            lines += &format!("{label}: {}", optimized.report());
        }
        let text = if matches!(emit, Emit::Plan | Emit::Listing) {
            let (plan, own) = optimized.plan_with_warnings()?;
            if !args.common.quiet {
                warnings.extend(own);
                lines += &format!("\n  {}", plan.summary());
            }
            output.plan = (emit == Emit::Plan).then(|| plan.to_bytes());
            plan.to_string()
        } else {
            self.render(&mut optimized, emit)?
        };
        match output.text.is_empty() {
            true => output.text = text,
            false => output.text += &text,
        }
        output.reports.extend(report);
        output.remarks.push((warnings, lines));
        if !args.common.split_input_file {
            // The process is about to end, which frees these faster.
            std::mem::forget(optimized);
            std::mem::forget(module);
        }
        Ok(())
    }

    fn render(&self, optimized: &mut Optimized, emit: Emit) -> Result<String, Error> {
        let args = self.args;
        let selection = Selection {
            function: args.common.function.as_deref(),
            around: args.around.as_deref(),
            depth: args.depth.unwrap_or(EDGES_AROUND),
        };
        match emit {
            Emit::Ir => Ok(std::mem::take(&mut optimized.printed.text)),
            Emit::Generic | Emit::Bytecode => optimized.to_generic(),
            Emit::Diff => Ok(optimized.diff(&self.name, self.colors)),
            Emit::Dot => {
                Ok(inspect::dot(&inspect::picture(optimized, &selection, &inspect::DOT_LIMITS)?))
            }
            Emit::Svg => {
                Ok(inspect::svg(&inspect::picture(optimized, &selection, &inspect::SVG_LIMITS)?))
            }
            Emit::Lp => print::lp(optimized.input, &self.options),
            Emit::Plan | Emit::Listing => Ok(optimized.plan()?.to_string()),
        }
    }
}
