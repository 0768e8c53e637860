//! The ways to plan a program that the flags ask for. A new one is a line in [`of`].

use std::fmt;

use super::input::Input;
use crate::contract::MaxDepth;
use crate::dialect::{Dialect, Level, Program, Scaling, Work};
use crate::ir::{Fault, Ir, OpId, Site};
use crate::passes::bootstraps::DEEPEST;
use crate::passes::job::Job;
use crate::passes::warnings;

#[derive(Clone, Copy)]
pub enum Candidate {
    /// `--levels`: the input's bootstraps stay where they are.
    Levels,
    /// `--max-depth`: the bootstraps are placed anew, for at most this many levels.
    Depth(u32, Bootstraps),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Bootstraps {
    /// The candidate does not apply to a program that needs any.
    Never,
    IfNeeded,
    /// Also if the program fits: it then gets a lower depth, at which all its ops are cheaper.
    Always,
}

/// The one that should win a tie comes first. `Err` says why the program cannot be planned at all.
pub fn of(input: &Input, job: &Job) -> Result<Vec<Candidate>, Fault> {
    let program = &*input.rewrite.program;
    let obstacle = match input.max_depth {
        None => obstacle_to_levels(input, job),
        Some(_) => obstacle_to_bootstraps(program, job),
    };
    if let Some(obstacle) = obstacle {
        return Err(input.rewrite.in_input(obstacle));
    }
    let at = |depth: u32, bootstraps| Candidate::Depth(depth.min(DEEPEST), bootstraps);
    match input.max_depth {
        None => Ok(vec![Candidate::Levels]),
        Some(MaxDepth::Levels(depth)) => Ok(vec![at(depth, Bootstraps::IfNeeded)]),
        Some(MaxDepth::Auto) => {
            let target = &job.target;
            let (Some(long_chain), Some(beside_bootstraps)) =
                (target.secure_depth(false), target.secure_depth(true))
            else {
                return Err(target.no_secure_depth("--max-depth auto"));
            };
            if !target.bootstraps_securely() || cannot_bootstrap(program, job).is_some() {
                return Ok(vec![at(long_chain, Bootstraps::IfNeeded)]);
            }
            Ok(vec![at(long_chain, Bootstraps::Never), at(beside_bootstraps, Bootstraps::Always)])
        }
    }
}

impl Candidate {
    /// What is known of its cost before it is made.
    pub fn least_cost(self, job: &Job) -> u128 {
        match self {
            Candidate::Depth(depth, Bootstraps::Always) => cheapest_bootstrap(depth, job),
            _ => 0,
        }
    }
}

impl fmt::Display for Candidate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Candidate::Levels => write!(f, "the plan round the input's bootstraps"),
            Candidate::Depth(depth, Bootstraps::Never) => {
                write!(f, "the plan within depth {depth}, with no bootstrap")
            }
            Candidate::Depth(depth, Bootstraps::IfNeeded) => {
                write!(f, "the plan within depth {depth}")
            }
            Candidate::Depth(depth, Bootstraps::Always) => {
                write!(f, "the plan within depth {depth}, with bootstraps")
            }
        }
    }
}

/// The price of one, at the best depth up to this.
pub fn cheapest_bootstrap(depth: u32, job: &Job) -> u128 {
    let price = |level| job.target.price(Work::Bootstrap, Level::Left(level)).0;
    (1..=depth.max(1)).map(price).min().unwrap_or(0).into()
}

/// The cause, and what to do.
pub fn cannot_bootstrap(program: &Program, job: &Job) -> Option<(String, String)> {
    // A goal tries these flags by itself.
    let has_goal = job.options.precision.is_some();
    let regroup =
        if job.options.regroup || has_goal { "" } else { "save levels with `--regroup`, " };
    if program.dialect == Dialect::Heir && warnings::is_for_openfhe(program, &job.target) {
        let cause =
            "placed levels need OpenFHE's manual scaling, under which HEIR's bootstraps abort";
        let deeper = if has_goal { "make the program shallower" } else { "raise `--max-depth`" };
        return Some((cause.into(), format!("{deeper}, {regroup}or use Lattigo")));
    }
    if !job.target.prices_bootstraps() {
        let cause = format!("target `{}` has no bootstrap", job.target.name());
        let remedy = format!(
            "use openfhe-ckks or lattigo-ckks, {regroup}or give a target file `costs.bootstrap`"
        );
        return Some((cause, remedy));
    }
    None
}

fn obstacle_to_levels(input: &Input, job: &Job) -> Option<Fault> {
    let program = &*input.rewrite.program;
    if let Some(obstacle) = warnings::openfhe_bootstrap(program, &job.target) {
        return Some(obstacle);
    }
    // If the levels of such a program do not add up, the missing ones may be spent where they cannot be seen. HEIR's
    // annotations would show them.
    let hides_levels = |op| {
        matches!(program.scaling(op), Scaling::Unknown | Scaling::Call(_))
            && program.touches_ciphertext(op)
    };
    let violation = input.violation.as_ref()?;
    if input.is_managed
        && program.dialect == Dialect::Fhe
        && program.ir.walk(Ir::ROOT).any(hides_levels)
    {
        return Some(violation.clone());
    }
    None
}

/// An op that spends levels out of sight, or whose levels only HEIR knows.
fn obstacle_to_bootstraps(program: &Program, job: &Job) -> Option<Fault> {
    let ir = &program.ir;
    let is_heir = program.dialect == Dialect::Heir;
    let results = |op: OpId| ir.ops[op].results.iter();
    let is_opaque = |&op: &OpId| match program.scaling(op) {
        Scaling::Unknown => results(op).any(|result| program.is_ciphertext[result]),
        Scaling::Call(_) => is_heir,
        _ => false,
    };
    let opaque: Vec<_> = ir.walk(Ir::ROOT).filter(is_opaque).collect();
    if opaque.is_empty() {
        return None;
    }
    // In `fhe` IR an unknown op is taken to spend nothing, unless the program rescales what it gives.
    let is_rescaled = program.scales_taken_by(|scaling| scaling == Scaling::Rescale);
    let op =
        opaque.into_iter().find(|&op| is_heir || results(op).any(|result| is_rescaled[result]))?;
    let hint = match program.scaling(op) {
        Scaling::Call(_) => "give heir-opt `--inline` first",
        _ if job.options.precision.is_some() => "write it out as sums and products",
        _ => "write it out as sums and products, or use `--levels`, which keeps its levels",
    };
    let message = format!(
        "cannot place bootstraps round this `{}`: the levels that it spends are not known",
        ir.name(op)
    );
    Some(Fault::new(Site::Op(op), message).hint(hint))
}
