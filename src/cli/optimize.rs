//! `relin-opt FILE`.

use std::io;
use std::time::Instant;

use serde::Serialize;

use super::args::{Emit, OptimizeArgs};
use super::files::{self, Staged};
use super::pieces::pieces;
use super::progress::Bar;
use super::{Failure, Terminal, diff_path};
use crate::inspect::{self, Relin, Selection};
use crate::source::{Encoding, Source};
use crate::{Error, Module, Optimized, Options, Report, bytecode, print};

/// What `--report` writes.
#[derive(Serialize)]
struct FullReport {
    #[serde(flatten)]
    report: Report,
    placement: Vec<Relin>,
}

/// All that one input gives.
#[derive(Default)]
struct Piece {
    text: String,
    report: Option<FullReport>,
    warnings: Vec<Error>,
    remarks: String,
}

pub fn run(args: &OptimizeArgs, terminal: Terminal) -> Result<(), Failure> {
    let split = args.common.split_input_file;
    if split && !matches!(args.emit, Emit::Ir | Emit::Generic | Emit::Diff) {
        return Err(Failure::Usage(Error::new(
            "`--split-input-file` goes only with `--emit ir`, `generic` or `diff`",
        )));
    } else if (args.function.is_some() || args.around.is_some())
        && !matches!(args.emit, Emit::Dot | Emit::Svg)
    {
        return Err(Failure::Usage(Error::new(
            "`--function` and `--around` pick what `--emit dot` or `--emit svg` draws",
        )));
    }
    let mut options = args.common.options()?.strategy(args.strategy.into());
    let file = files::source(args.file.as_deref())?;
    options.started = Some(Instant::now());
    let (name, diff_problem) = diff_path::header(args.file.as_deref(), &file);
    let (encoding, input) = (file.encoding, split.then(|| file.text.clone()));
    let colors =
        terminal.colors(&io::stdout()) && (args.output.is_none() || terminal.forces_colors());

    let (mut text, mut done, mut failed) = (String::new(), Vec::new(), false);
    for part in pieces(file, split)? {
        // The pieces' diffs have to add up to one patch, so it is made from their joined text.
        let emit = if split && args.emit == Emit::Diff { Emit::Ir } else { args.emit };
        match terminal.unless_refused(process(
            part.source,
            &name,
            args,
            emit,
            options.clone(),
            colors,
        )) {
            Some(mut piece) => {
                text = if text.is_empty() {
                    std::mem::take(&mut piece.text)
                } else {
                    text + &piece.text
                };
                done.push(piece);
            }
            None => failed = true,
        }
        text += &part.marker;
    }
    let encoding = match args.emit {
        Emit::Ir | Emit::Generic => encoding,
        Emit::Diff => encoding.for_diff(),
        _ => Encoding::Utf8,
    };
    if let Some(input) = input.filter(|_| args.emit == Emit::Diff) {
        text = print::unified(&name, 1, &input, &text, colors);
    }
    if args.emit == Emit::Diff && !text.is_empty() && !args.common.quiet {
        diff_problem.iter().for_each(|problem| terminal.warning(problem));
    }
    if !failed {
        let bytes = if args.emit == Emit::Bytecode {
            bytecode::from_text(&text)?
        } else {
            encoding.encode(text)
        };
        let output = Staged::new(args.output.as_deref(), bytes)?;
        if let Some(path) = &args.report {
            let reports: Vec<_> = done.iter().filter_map(|piece| piece.report.as_ref()).collect();
            Staged::json(path, &reports, split)?.commit()?;
        }
        output.commit()?;
    } else if args.output.is_none() && args.emit != Emit::Diff && !done.is_empty() {
        // As with mlir-opt, the pieces that did work are still shown.
        let _ = files::print(encoding.encode(text));
    }
    for piece in &done {
        piece.warnings.iter().for_each(|warning| terminal.warning(warning));
        piece.remarks.lines().for_each(|line| terminal.say(line));
    }
    if failed { Err(Failure::Reported) } else { Ok(()) }
}

fn process(
    source: Source,
    name: &str,
    args: &OptimizeArgs,
    emit: Emit,
    mut options: Options,
    colors: bool,
) -> Result<Piece, Error> {
    let label = source.label();
    let bar = Bar::start(&mut options, args.common.quiet);
    let module = Module::from_source(source)?;
    if emit == Emit::Lp && args.report.is_none() && !args.explain {
        return Ok(Piece { text: print::lp(&module, &options)?, ..Piece::default() });
    }
    let optimized = module.optimize(&options)?;
    let mut piece = Piece::default();
    if args.explain || args.report.is_some() {
        let placement = optimized.relins()?;
        if args.explain {
            piece.remarks = inspect::explanation(&optimized, &placement, &options);
        }
        piece.report = Some(FullReport { report: optimized.report().clone(), placement });
    }
    if !args.common.quiet {
        piece.warnings = optimized.warnings().collect();
        piece.remarks += &format!("{label}: {}", optimized.report());
    }
    piece.text = render(optimized, name, args, emit, &options, colors)?;
    drop(bar);
    Ok(piece)
}

fn render(
    optimized: Optimized,
    name: &str,
    args: &OptimizeArgs,
    emit: Emit,
    options: &Options,
    colors: bool,
) -> Result<String, Error> {
    let selection = Selection {
        function: args.function.as_deref(),
        around: args.around.as_deref(),
        depth: args.depth,
    };
    match emit {
        Emit::Ir => Ok(optimized.text),
        Emit::Generic | Emit::Bytecode => optimized.to_generic(),
        Emit::Diff => Ok(print::diff(&optimized, name, colors)),
        Emit::Dot => inspect::picture(&optimized, &selection, &inspect::DOT_LIMITS)
            .map(|picture| inspect::dot(&picture)),
        Emit::Svg => inspect::picture(&optimized, &selection, &inspect::SVG_LIMITS)
            .map(|picture| inspect::svg(&picture)),
        Emit::Lp => print::lp(optimized.input, options),
    }
}
