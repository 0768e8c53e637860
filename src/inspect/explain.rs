//! `--explain`: each relin and rescale with its reason, and what each strategy would cost.

use std::borrow::Cow;

use super::wording::{listed, times};
use super::{Place, Relin, bootstraps, numbers, rescales};
use crate::api::Optimized;
use crate::base::Error;
use crate::base::words::{count, grouped, printable};
use crate::contract::{Options, Report, Strategy};
use crate::ir::insertions;
use crate::passes;
use crate::passes::verify::{Tallies, Tally};

pub fn explanation(optimized: &Optimized, options: &Options) -> Result<String, Error> {
    let relins = optimized.relins()?;
    let mut reasons: Vec<_> =
        relins.iter().map(|relin| (relin.place.line, reason(relin, optimized.report()))).collect();
    if options.levels {
        reasons.extend(rescales::explained(optimized));
        reasons.extend(bootstraps::explained(optimized));
        reasons.sort_by_key(|&(line, _)| line);
    }
    let text: String =
        regroupings(optimized).chain(reasons.into_iter().map(|(_, reason)| reason)).collect();
    let gap = if text.is_empty() { "" } else { "\n" };
    let options = optimized.outcome.settled.as_ref().unwrap_or(options);
    Ok(format!("{text}{gap}{}{}\n", numbers::explained(optimized), table(optimized, options)))
}

/// In the order in which they were made. What they changed may be gone, so the lines are the input's.
fn regroupings<'o>(
    Optimized { input, outcome, .. }: &'o Optimized,
) -> impl Iterator<Item = String> + 'o {
    let insertions = insertions(&outcome.rewrite.program.ir, &outcome.rewrite.edits);
    outcome.regroupings.iter().map(move |regrouping| {
        let new = regrouping.op.index().checked_sub(input.syntax.ops.len());
        let op = new.map_or(regrouping.op, |new| insertions[new].origin);
        let line = input.source.line_number(input.syntax.ops[op].span.start);
        let saving = outcome.report.amount(regrouping.saving.try_into().unwrap_or(u64::MAX));
        let about = if regrouping.is_measured { "" } else { "about " };
        let levels =
            (regrouping.levels > 0).then(|| format!("{} there", count(regrouping.levels, "level")));
        let cost = (regrouping.saving > 0).then(|| format!("{about}{saving}"));
        let gains: Vec<_> = levels.into_iter().chain(cost).collect();
        let gains = if gains.is_empty() { "products".into() } else { gains.join(" and ") };
        format!("input line {line}: {}, which saves {gains}\n", regrouping.what)
    })
}

fn reason(relin: &Relin, report: &Report) -> String {
    let Relin { place, from, to, .. } = relin;
    let name = |place: &Place| place.value.clone().unwrap_or_default();
    let cost = report.amount(relin.cost);
    let runs = times(relin.runs);
    let covers = relin.covers.iter().map(|place| format!("{} (line {})", name(place), place.line));
    format!(
        "line {}: {} goes from length {from} to {to}, runs {runs}, and costs {cost}\n  covers {}\n  because {}\n",
        place.line,
        name(place),
        listed(covers, relin.covers_more),
        printable(&relin.reason)
    )
}

fn table(optimized: &Optimized, options: &Options) -> String {
    let own = &optimized.outcome;
    // The baselines leave the results as much room as the samples asked for.
    let mut program = Cow::Borrowed(&optimized.input.program);
    if own.assessment.is_some() {
        let boundary = &own.rewrite.program.boundary;
        program.to_mut().boundary.needed_room = boundary.needed_room.clone();
        program.to_mut().boundary.headroom = boundary.headroom;
    }
    let program = &*program;
    let strategies = [Strategy::Eager, Strategy::Lazy, Strategy::Optimal];
    let others = strategies.map(|strategy| {
        // The baselines show the program as it was grouped.
        let regroup = options.regroup && strategy == Strategy::Optimal;
        let options = Options {
            started: None,
            regroup,
            ..options.without_samples(own.report.parameters.as_ref())
        }
        .strategy(strategy);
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
            format!("{} ({})", own.report.amount(cost), grouped(relins))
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
