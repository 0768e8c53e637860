//! For each bootstrap: the path that forced it.

use super::wording::{listed, times};
use crate::api::Optimized;
use crate::base::words::count;
use crate::dialect::{BootstrapPath, Scaling, Work};
use crate::ir::ValueId;

/// Each reason, with the line that it is about.
pub fn explained(optimized: &Optimized) -> Vec<(usize, String)> {
    let paths = optimized.bootstrap_paths();
    paths
        .iter()
        .map(|path| (optimized.printed.line_of_op(path.bootstrap), text(optimized, path)))
        .collect()
}

fn text(Optimized { outcome, printed, .. }: &Optimized, path: &BootstrapPath) -> String {
    let BootstrapPath { bootstrap, ref values, before, after } = *path;
    let program = &outcome.rewrite.program;
    let result = program.ir.result(bootstrap);
    let depth = outcome.report.depth.unwrap_or(0);
    let runs = program.repeats(result).unwrap_or(u64::MAX);
    let (price, _) = outcome.target.price(Work::Bootstrap, program.level[result]);
    let cost = outcome.report.amount(price.saturating_mul(runs));
    let place = |value: ValueId| {
        format!("{} (line {})", printed.names.of(value), printed.line_of_value(value))
    };
    let spends = |value: &ValueId| {
        let scaling = program.ir.values[*value].op.map(|op| program.scaling(op));
        matches!(scaling, Some(Scaling::Product | Scaling::Kernel(_) | Scaling::Call(_)))
    };
    let products: Vec<_> = values.iter().copied().filter(spends).collect();
    let names = listed(products.iter().map(|&value| printed.names.of(value).to_string()), false);
    let through = if products.is_empty() { String::new() } else { format!("\n  through {names}") };
    let verdict = match before + after > depth {
        true => format!("and the depth is {depth}"),
        false => "and a result, a loop or a call needs the rest".into(),
    };
    format!(
        "line {}: {} is bootstrapped to level {depth}, runs {}, and costs {cost}\n  \
         because the path from {} to {}{through}\n  spends {} before it and {after} after it, {verdict}\n",
        printed.line_of_op(bootstrap),
        printed.names.of(result),
        times(runs),
        place(values[0]),
        place(values[values.len() - 1]),
        count(before, "level"),
    )
}
