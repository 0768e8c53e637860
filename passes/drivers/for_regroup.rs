//! `--regroup`: takes the offers of the regroup pass through the passes after it, and keeps what comes out cheaper.
//! It goes on until nothing does. So the result never costs more, and a second run changes nothing.

use super::place::place;
use crate::ir::{Fault, Ir};
use crate::passes::job::Job;
use crate::passes::outcome::{Placed, Regrouped};
use crate::passes::regroup::{self, Offer, Regrouping, Survey};
use crate::passes::rewrite::Rewrite;
use crate::passes::verify;

/// Up to this many ops, each offer is tried by itself.
const SMALL: usize = 400;
/// How often the offers of a larger program are taken all at once.
const MOST_ROUNDS: usize = 20;

pub fn regrouped(first: Placed, job: &Job) -> Result<Placed, Fault> {
    let mut regrouped = Regrouped { cost_before: first.cost(), regroupings: Vec::new() };
    let mut placed = first;
    let mut rounds = 0;
    while rounds < MOST_ROUNDS {
        let is_small = placed.rewrite.program.ir.walk(Ir::ROOT).nth(SMALL).is_none();
        let Some((mut cheaper, regroupings)) = round(&placed, is_small, job)? else { break };
        cheaper.claims.eager = placed.claims.eager;
        cheaper.claims.given = placed.claims.given;
        cheaper.claims.timed_out |= placed.claims.timed_out;
        regrouped.regroupings.extend(regroupings);
        placed = cheaper;
        rounds += usize::from(!is_small);
    }
    Ok(Placed { regrouped: Some(regrouped), ..placed })
}

fn round(
    placed: &Placed,
    is_small: bool,
    job: &Job,
) -> Result<Option<(Placed, Vec<Regrouping>)>, Fault> {
    let survey = Survey::new(&placed.rewrite.program, &placed.audit.lengths, &job.target);
    for offers in regroup::offers(&survey) {
        for taken in offers.chunks(if is_small { 1 } else { offers.len() }) {
            let Some(rewrite) = regroup_once(&placed.rewrite, &survey, taken)? else { continue };
            // A grouping may have no placement, where a call asks for a long value.
            let Ok(next) = place(&rewrite, job) else { continue };
            if next.cost() < placed.cost() && next.depth() <= placed.depth() {
                let mut regroupings: Vec<_> = taken.iter().map(Offer::taken).collect();
                if let [only] = &mut regroupings[..] {
                    only.saving = placed.cost() - next.cost();
                    only.is_exact = true;
                }
                return Ok(Some((next, regroupings)));
            }
        }
    }
    Ok(None)
}

/// `None` if a library, or HEIR, would refuse the result.
fn regroup_once(
    before: &Rewrite,
    survey: &Survey,
    offers: &[Offer],
) -> Result<Option<Rewrite<'static>>, Fault> {
    let (edits, replacements) = regroup::edits(survey, offers);
    let mut rewrite = before.then(edits)?;
    rewrite.apply(regroup::sweep(&before.program, &rewrite.program, &replacements))?;
    let has_no_zero = verify::same_results(&before.program, &rewrite.program, &rewrite.edits)?;
    let can_be_lowered =
        regroup::harmful_folds(&rewrite.program) <= regroup::harmful_folds(&before.program);
    Ok((has_no_zero && can_be_lowered).then_some(rewrite))
}
