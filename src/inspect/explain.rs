//! `--explain`: each relin with its reason, and what each strategy would cost.

use std::fmt::Write as _;

use super::Relin;
use crate::api::Optimized;
use crate::base::Error;
use crate::base::words::{amount, count, grouped, printable};
use crate::contract::{Options, Strategy};
use crate::passes;
use crate::passes::verify::{Tallies, Tally};

/// How many of a relin's products are named. The JSON report has the rest.
const NAMED: usize = 6;

pub fn explanation(optimized: &Optimized, options: &Options) -> Result<String, Error> {
    let relins = optimized.relins()?;
    let microseconds = optimized.report().costs_in_microseconds;
    let mut text = String::new();
    for relin in &relins {
        let Relin { place, from, to, runs, covers, .. } = relin;
        let name = place.value.as_deref().unwrap_or_default();
        let cost = amount(relin.cost, microseconds);
        let runs = if *runs == 1 { "once".into() } else { count(*runs, "time") };
        let _ = writeln!(
            text,
            "line {}: {name} goes from length {from} to {to}, runs {runs}, and costs {cost}",
            place.line
        );
        let named = covers.iter().take(NAMED).map(|place| {
            format!("{} (line {})", place.value.as_deref().unwrap_or_default(), place.line)
        });
        let more = match (covers.len().saturating_sub(NAMED), relin.covers_more) {
            (0, false) => String::new(),
            (more, is_cut) => format!(" and {}{more} more", if is_cut { "at least " } else { "" }),
        };
        let _ = writeln!(text, "  covers {}{more}", named.collect::<Vec<_>>().join(", "));
        let _ = writeln!(text, "  because {}", printable(&relin.reason));
    }
    Ok(text + if relins.is_empty() { "" } else { "\n" } + &table(optimized, options) + "\n")
}

fn table(optimized: &Optimized, options: &Options) -> String {
    let program = &optimized.input.program;
    let own = &optimized.outcome;
    let strategies = [Strategy::Eager, Strategy::Lazy, Strategy::Optimal];
    let others = strategies.map(|strategy| {
        let options = Options { started: None, ..options.clone() }.strategy(strategy);
        (strategy != own.report.strategy).then(|| passes::run(program, &options))
    });
    // A baseline's cost can overflow where the optimum's does not.
    let outcomes = others
        .each_ref()
        .map(|other| other.as_ref().map_or(Some(own), |other| other.as_ref().ok()));
    let best = if outcomes[2].is_some_and(|outcome| outcome.report.optimal) {
        "optimal"
    } else {
        "best found"
    };
    let placed = outcomes.map(|outcome| Some(&outcome?.audit.tallies));
    let columns: Vec<Option<&Tallies>> = [Some(&own.given)].into_iter().chain(placed).collect();

    let cell = |tally: Option<Tally>| match tally.map(|tally| {
        (tally.violations, u64::try_from(tally.cost), u64::try_from(tally.executed_relins))
    }) {
        Some((1.., ..)) => "illegal".into(),
        Some((_, Ok(cost), Ok(relins))) => {
            format!("{} ({})", amount(cost, own.report.costs_in_microseconds), grouped(relins))
        }
        _ => "too large".to_owned(),
    };
    let mut rows = vec![
        ["cost (relins executed)", "as given", "eager", "lazy", best].map(String::from).to_vec(),
    ];
    let mut row = |name: String, tally: &dyn Fn(&Tallies) -> Tally| {
        rows.push(
            [name]
                .into_iter()
                .chain(columns.iter().map(|column| cell(column.map(tally))))
                .collect(),
        );
    };
    let units: Vec<_> = own
        .given
        .iter()
        .enumerate()
        .filter(|(_, (unit, tally))| {
            unit.map_or(tally.longest > 0, |function| program.ir.body(function).is_some())
        })
        .collect();
    for &(index, (unit, _)) in &units {
        let name = unit.map_or("outside functions".into(), |function| {
            format!("@{}", printable(program.function_name(function)))
        });
        row(name, &|tallies| tallies[index].1);
    }
    if units.len() > 1 {
        row("total".into(), &Tally::total);
    }

    let width = |column: usize| {
        rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(80)
    };
    let widths: Vec<_> = (0..rows[0].len()).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells =
            row.iter().zip(&widths).skip(1).map(|(cell, width)| format!("  {cell:>width$}"));
        format!("{:<1$}{2}\n", row[0], widths[0], cells.collect::<String>())
    };
    rows.iter().map(line).collect()
}
