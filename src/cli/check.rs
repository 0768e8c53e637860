//! `relin-opt check`.

use std::io;
use std::path::Path;

use super::args::CheckArgs;
use super::files::{self, Staged};
use super::pieces::{Piece, pieces};
use super::progress::Bar;
use super::{Failure, Terminal, diff_path};
use crate::api::{Module, Verdict};
use crate::base::words::{amount, count};
use crate::base::{Error, Source};
use crate::contract::{Checked, Options};

/// A failure in one file does not keep the others from being checked.
pub fn run(args: &CheckArgs, terminal: Terminal) -> Result<(), Failure> {
    args.common.start_log();
    let options = args.common.options()?;
    let stdin = args.files.is_empty().then_some(Path::new("-"));
    let mut verdicts = Vec::new();
    for path in args.files.iter().map(|path| path.as_path()).chain(stdin) {
        let file = files::source(Some(path));
        match terminal
            .unless_refused(file.and_then(|file| pieces(file, args.common.split_input_file)))
        {
            Some(pieces) => verdicts.extend(with_ops(pieces).into_iter().map(|piece| {
                terminal
                    .unless_refused(check(path, piece.source, args, options.clone(), terminal))
                    .flatten()
            })),
            None => verdicts.push(None),
        }
    }
    let figures: Vec<_> = verdicts.into_iter().collect::<Option<_>>().ok_or(Failure::Reported)?;
    let is_list = args.files.len() > 1 || args.common.split_input_file;
    let json =
        |checked| vec![serde_json::to_vec_pretty(checked).expect("the figures are plain data")];
    let values = figures.iter().map(json).collect();
    args.report.as_ref().map_or(Ok(()), |path| Staged::json(path, values, is_list)?.commit())
}

/// A split file often has a piece of comments alone. It is no empty input unless all pieces are.
fn with_ops(mut pieces: Vec<Piece>) -> Vec<Piece> {
    let has_code = |piece: &Piece| {
        let mut lines =
            piece.source.text.trim_start_matches('\u{FEFF}').split(['\n', '\r']).map(str::trim);
        lines.any(|line| !line.is_empty() && !line.starts_with("//"))
    };
    if pieces.iter().any(has_code) {
        pieces.retain(has_code);
    }
    pieces
}

/// `None` if it fails.
fn check(
    path: &Path,
    source: Source,
    args: &CheckArgs,
    mut options: Options,
    terminal: Terminal,
) -> Result<Option<Checked>, Error> {
    let label = source.label();
    let (name, problem) = diff_path::header(Some(path), &source);
    let module = Module::from_source(source)?;
    let checked = match module.verdict(&options)? {
        Verdict::Legal { checked, warnings } => {
            warnings
                .iter()
                .filter(|_| !args.common.quiet)
                .for_each(|warning| terminal.warning(warning));
            *checked
        }
        Verdict::Illegal(errors) => {
            errors.iter().for_each(|error| terminal.error(error));
            return Ok(None);
        }
    };
    let cost = |cost| amount(cost, checked.costs_in_microseconds);
    let mut verdict = format!("{label}: {}", checked.headline());
    if args.optimal {
        let bar = Bar::start(&mut options, args.common.hides_progress());
        let optimized = module.optimize(&options)?;
        drop(bar);
        let best = optimized.report();
        if best.cost < checked.cost {
            problem
                .iter()
                .filter(|_| !args.common.quiet)
                .for_each(|problem| terminal.warning(problem));
            let diff = optimized.diff(&name, terminal.colors(&io::stdout()));
            // A reader that has left does not make the file optimal.
            let _ = files::print(module.document.source.encoding.for_diff().encode(diff));
            terminal.say(format_args!(
                "{verdict}, but it could be {} with {}{}",
                cost(best.cost),
                count(best.relins, "relin"),
                checked.details()
            ));
            return Ok(None);
        }
        verdict += &match best.optimal {
            true => ": proved optimal".into(),
            false if best.cost == best.lower_bound => ": the least cost".into(),
            false if best.optimal_for_heights => ": proved optimal for these heights".into(),
            false if best.depth.is_some() => ": nothing cheaper found, but not proved".into(),
            false => format!(
                ": nothing cheaper found, but not proved; lower bound {}",
                cost(best.lower_bound)
            ),
        };
    }
    if !args.common.quiet {
        terminal.say(verdict + &checked.details());
    }
    Ok(Some(checked))
}
