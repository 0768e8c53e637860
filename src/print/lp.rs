//! The integer program in LP format, with no presolve, for other solvers to check ours against.

use std::fmt::Write as _;

use crate::base::Error;
use crate::contract::Options;
use crate::parse::Document;
use crate::passes::relin::circuit::NodeId;
use crate::passes::relin::dag::formulation::{Formulation, Meaning};
use crate::passes::relin::lower::lower;
use crate::passes::relin::presolve::Presolve;
use crate::target;

const KEY: &str = "\
\\ Relinearization as an integer program. Its optimum is the cost that relin-opt reports.
\\ Lengths are counted above 2. raw: as computed. short: of the shortest copy. takes: of one operand.
\\ shortened, copy: 1 for a relin to length 2. second: 1 if a sum is as long as its second operand.
";

pub fn lp(input: &Document, options: &Options) -> Result<String, Error> {
    let locate = |fault| input.locate(fault);
    let target = target::select(&input.program, &options.overrides).map_err(locate)?;
    let lowered = lower(&input.program, &target, &Default::default()).map_err(locate)?;
    let Formulation { model, meanings, .. } =
        Formulation::new(&lowered.circuit, &Presolve::plain(&lowered.circuit));
    // The number keeps names apart; the rest is for the reader, in the characters that the format allows.
    let node = |id: NodeId| {
        let name = lowered.origins[id].value.map(|value| input.syntax.name(&input.source, value));
        let name = name.unwrap_or_default().replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        format!("{}{name:.40}", id.index())
    };
    let name = |meaning: &Meaning| match *meaning {
        Meaning::Raw(id) => format!("raw{}", node(id)),
        Meaning::Short(id) => format!("short{}", node(id)),
        Meaning::Taken(id, slot) => format!("takes{slot}_{}", node(id)),
        Meaning::Shortened(id) => format!("shortened{}", node(id)),
        Meaning::TakesCopy(id, slot) => format!("copy{slot}_{}", node(id)),
        Meaning::Second(id) => format!("second{}", node(id)),
    };
    let names: Vec<_> = meanings.iter().map(name).collect();
    let variables = || names.iter().zip(&model.variables);
    let term = |factor: i128, name: &str| {
        format!(" {} {} {name}", if factor < 0 { '-' } else { '+' }, factor.abs())
    };

    // Not every reader takes a constant in the objective, so it is the price of a variable fixed at 1.
    let mut text =
        format!("{KEY}Minimize\n cost:{}\n", term(model.constant + lowered.fixed as i128, "one"));
    text.extend(
        variables()
            .filter(|(_, variable)| variable.cost != 0)
            .map(|(name, variable)| term(variable.cost, name) + "\n"),
    );
    text += "Subject To\n unit: one = 1\n";
    for (row, (terms, bound)) in model.rows().enumerate() {
        let terms: String =
            terms.iter().map(|&(var, factor)| term(factor.into(), &names[var as usize])).collect();
        let _ = writeln!(
            text,
            " r{row}:{} <= {bound}",
            if terms.is_empty() { " 0 one" } else { &terms }
        );
    }
    text += "Bounds\n";
    text.extend(
        variables().map(|(name, variable)| format!(" 0 <= {name} <= {}\n", variable.upper)),
    );
    text += "General\n one\n";
    text.extend(
        variables().filter(|(_, variable)| variable.integer).map(|(name, _)| format!(" {name}\n")),
    );
    Ok(text + "End\n")
}
