//! `--regroup`: each kind of rewrite makes candidates in turn. One that is cheaper once it is placed becomes the
//! program, and the next candidates are made of that. It ends when no kind gains any more. So the result never costs
//! more, and a second run changes nothing.

use std::fmt;
use std::time::Instant;

use log::{debug, trace};

use super::choice::{self, Deeper};
use crate::base::words::count;
use crate::dialect::{Dialect, Program, Returns, Role};
use crate::ir::{Edits, Fault, Ir, OpId, Signature, ValueId};
use crate::passes::job::Job;
use crate::passes::levels;
use crate::passes::outcome::{Placed, Regrouped};
use crate::passes::regroup::shallow::{self, Formula, Limits, Rule, View};
use crate::passes::regroup::{self, Offer, Regrouping, Survey, kernels};
use crate::passes::rewrite::Rewrite;
use crate::passes::verify::{self, Slots};

/// Up to this many ops, each rewrite is tried by itself too.
const MOST_OPS_OF_SMALL: usize = 400;
/// How often a larger program may gain. Each gain places all of it anew.
const MOST_LARGE_GAINS: usize = 20;

/// Places all that the other flags ask for.
type Place = fn(&Rewrite, &Job) -> Result<Placed, Fault>;

#[derive(Clone, Copy)]
enum Kind {
    OfKernels(kernels::Rule),
    /// These rules, one after another.
    Shallow(&'static [Rule]),
    OfSumsAndLoops,
}

/// A candidate that has won, and the rewrites that made it.
type Gain = (Placed, Vec<Regrouping>);
/// The root and the size of each formula of a candidate. Candidates that agree in those are taken to be the same.
type Fingerprint = Vec<(OpId, usize)>;

struct Rounds<'j> {
    job: &'j Job<'j>,
    place: Place,
    /// The first rewrite that could not be placed or verified.
    failure: Option<Fault>,
    /// The candidates that have lost since the last gain. Several kinds can make the same one.
    losers: Vec<Fingerprint>,
}

pub fn rounds(first: Placed, place: Place, job: &Job) -> Placed {
    let cost_before = first.cost();
    let kinds = kinds(&first, job);
    let mut rounds = Rounds { job, place, failure: None, losers: Vec::new() };
    let mut placed = first;
    let mut regroupings = Vec::new();
    let mut large_gains = 0;
    // How many kinds in a row have nothing more for the program as it is now.
    let mut exhausted_kinds = 0;
    for &kind in kinds.iter().cycle() {
        let is_small = placed.rewrite.program.ir.walk(Ir::ROOT).nth(MOST_OPS_OF_SMALL).is_none();
        debug!("regrouping: a round of {kind}, from {}", job.amount(placed.cost()));
        while large_gains < MOST_LARGE_GAINS {
            let Some((cheaper, rewrites)) = rounds.gain(&placed, kind, is_small) else { break };
            placed = cheaper.regrouped_from(&placed);
            regroupings.extend(rewrites);
            rounds.losers.clear();
            exhausted_kinds = 0;
            if !is_small {
                large_gains += 1;
            }
        }
        exhausted_kinds += 1;
        if exhausted_kinds == kinds.len() {
            break;
        }
    }
    let warning = rounds.failure.map(|fault| {
        let message = format!("a regrouping was left out, because it could not be placed: {}", fault.message);
        let hint = "the result is right, but may be dearer than it could be; please report this with the input";
        Fault::new(fault.site, message).hint(hint)
    });
    placed.with_regrouped(Regrouped { cost_before, regroupings, warning })
}

/// For a program of BFV or BGV whose noise no parameters hold as it is written. `None` if it has no chain of products.
pub fn rounds_from_trees(
    input: &Program,
    place: Place,
    job: &Job,
) -> Option<Result<Placed, Fault>> {
    let mut first = Rounds { job, place, failure: None, losers: Vec::new() };
    let view = View::new(input, job);
    let formulas = Some(Rule::TREES[0].formulas(&view)).filter(|formulas| !formulas.is_empty())?;
    let rewrite = first.with_formulas(&Rewrite::of(input), &view, Rule::TREES[0], &formulas)?;
    Some(place(&rewrite, job).map(|placed| {
        let mut placed = rounds(placed, place, job);
        if let Some(regrouped) = &mut placed.regrouped {
            regrouped.regroupings.splice(..0, formulas.iter().map(Formula::taken));
        }
        placed
    }))
}

/// In the order in which they take turns.
fn kinds(placed: &Placed, job: &Job) -> Vec<Kind> {
    let program = &*placed.rewrite.program;
    let has_kernels = program.ir.walk(Ir::ROOT).any(|op| program.kernel(op).is_some())
        && Limits::of(program, &job.target) == Limits::Scale;
    let mut kinds = Vec::new();
    if may_remove_products(placed, job) {
        if has_kernels {
            kinds.push(Kind::OfKernels(kernels::Rule::Folds));
        }
        if has_kernels && job.target.prices_baby_steps() {
            kinds.push(Kind::OfKernels(kernels::Rule::Merges));
        }
        kinds.push(Kind::Shallow(&Rule::FREE));
        if job.options.levels {
            kinds.extend(Rule::FOR_DEPTH.map(Kind::Shallow));
        } else if saves_noise(job, program) {
            kinds.push(Kind::Shallow(&Rule::TREES));
        }
    }
    kinds.push(Kind::OfSumsAndLoops);
    if has_kernels {
        kinds.push(Kind::OfKernels(kernels::Rule::Ratios));
    }
    kinds
}

/// Without levels the prices do not show it, but in BFV and BGV a shallower program gets smaller parameters.
fn saves_noise(job: &Job, program: &Program) -> bool {
    job.target.is_modular() && program.dialect == Dialect::Fhe && !job.options.levels
}

/// Taking a product out changes the scale, which CKKS bears only if the rescales are placed anew, or there are none.
fn may_remove_products(placed: &Placed, job: &Job) -> bool {
    if let Some(levels) = placed.levels() {
        return levels.kept == 0;
    }
    let program = &*placed.rewrite.program;
    let says_ckks = program.module_attr("scheme.ckks").is_some();
    let is_modular = !says_ckks && job.target.is_modular();
    let has_scales =
        says_ckks && program.dialect == Dialect::Heir || !is_modular && levels::is_managed(program);
    !has_scales
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Kind::Shallow(rules) => {
                let names: Vec<_> = rules.iter().map(Rule::to_string).collect();
                f.write_str(&names.join(", then "))
            }
            Kind::OfKernels(rule) => rule.fmt(f),
            Kind::OfSumsAndLoops => f.write_str("sums and loops"),
        }
    }
}

impl Rounds<'_> {
    /// The first candidate of the kind that wins.
    fn gain(&mut self, placed: &Placed, kind: Kind, is_small: bool) -> Option<Gain> {
        let rules = match kind {
            Kind::OfKernels(rule) => return self.of_kernels(placed, rule),
            Kind::OfSumsAndLoops => return self.of_sums_and_loops(placed, is_small),
            Kind::Shallow(rules) => rules,
        };
        let gain = self.together(placed, rules);
        if gain.is_none() && is_small && rules == Rule::FREE {
            return rules.iter().find_map(|&rule| self.singly(placed, rule));
        }
        gain
    }

    /// The cheapest of the rule's proposals.
    fn of_kernels(&mut self, placed: &Placed, rule: kernels::Rule) -> Option<Gain> {
        let before = &placed.rewrite;
        let view = View::new(&before.program, self.job);
        let mut gains = Vec::new();
        for kernels::Proposal { edits, replacements, regroupings } in
            rule.proposals(&view, &self.job.target)
        {
            let checked = swept(before, edits, &replacements).and_then(|rewrite| {
                verify::same_numbers(&before.program, &rewrite.program)?;
                Ok(rewrite)
            });
            if let Some(rewrite) = self.noted(checked) {
                gains.extend(self.if_shallow_and_cheaper(
                    placed,
                    view.depth(),
                    &rewrite,
                    regroupings,
                ));
            }
        }
        gains.into_iter().min_by_key(|(next, _)| next.cost())
    }

    fn of_sums_and_loops(&mut self, placed: &Placed, is_small: bool) -> Option<Gain> {
        let survey = Survey::new(&placed.rewrite.program, &placed.audit.lengths, &self.job.target);
        for offers in regroup::offers(&survey) {
            let at_once = if is_small { 1 } else { offers.len() };
            for taken in offers.chunks(at_once) {
                if let Some(rewrite) =
                    self.rewritten(&placed.rewrite, regroup::edits(&survey, taken), Slots::Apart)
                    && let Some(gain) = self.if_cheaper(
                        placed,
                        &rewrite,
                        taken.iter().map(Offer::taken).collect(),
                        false,
                    )
                {
                    return Some(gain);
                }
            }
        }
        None
    }

    /// Each formula of the rule is a candidate.
    fn singly(&mut self, placed: &Placed, rule: Rule) -> Option<Gain> {
        let view = View::new(&placed.rewrite.program, self.job);
        for formula in rule.formulas(&view) {
            let regroupings = vec![formula.taken()];
            if let Some(rewrite) = self.with_formulas(&placed.rewrite, &view, rule, &[formula])
                && let Some(gain) =
                    self.if_shallow_and_cheaper(placed, view.depth(), &rewrite, regroupings)
            {
                return Some(gain);
            }
        }
        None
    }

    /// One candidate, with all formulas of each rule. A rule sees what those before it have made.
    fn together(&mut self, placed: &Placed, rules: &[Rule]) -> Option<Gain> {
        let mut rewrite: Option<Rewrite> = None;
        let mut regroupings = Vec::new();
        let mut fingerprint = Fingerprint::new();
        let mut depth_before = None;
        let mut rules_left = rules;
        while !rules_left.is_empty() {
            let before = rewrite.as_ref().unwrap_or(&placed.rewrite);
            // A view serves all rules up to the first that changes the program.
            let view = View::new(&before.program, self.job);
            depth_before.get_or_insert(view.depth());
            let Some((index, formulas)) = first_that_applies(rules_left, &view) else { break };
            if let Some(next) = self.with_formulas(before, &view, rules_left[index], &formulas) {
                regroupings.extend(formulas.iter().map(Formula::taken));
                fingerprint
                    .extend(formulas.iter().map(|formula| (formula.root, formula.terms.len())));
                rewrite = Some(next);
            }
            rules_left = &rules_left[index + 1..];
        }
        let rewrite = rewrite?;
        if self.losers.contains(&fingerprint) {
            debug!("regrouping: the same rewrites have lost already");
            return None;
        }
        self.losers.push(fingerprint);
        self.if_shallow_and_cheaper(placed, depth_before?, &rewrite, regroupings)
    }

    fn with_formulas(
        &mut self,
        before: &Rewrite,
        view: &View,
        rule: Rule,
        formulas: &[Formula],
    ) -> Option<Rewrite<'static>> {
        let slots = if rule.turns_plaintexts() { Slots::Followed } else { Slots::Apart };
        self.rewritten(before, shallow::edits(view, formulas, slots == Slots::Apart), slots)
    }

    /// The rewrite pass, and its check. `None` also if a library, or HEIR, would refuse the result.
    fn rewritten(
        &mut self,
        before: &Rewrite,
        (edits, replacements): (Edits, Vec<(ValueId, ValueId)>),
        slots: Slots,
    ) -> Option<Rewrite<'static>> {
        let checked = || {
            let rewrite = swept(before, edits, &replacements)?;
            let has_no_zero =
                verify::same_results(&before.program, &rewrite.program, &rewrite.edits, slots)?;
            Ok((rewrite, has_no_zero))
        };
        let (rewrite, has_no_zero) = self.noted(checked())?;
        if !has_no_zero {
            debug!(
                "regrouping: the rewrite loses: it makes a ciphertext of zeros, which libraries refuse"
            );
            return None;
        }
        if regroup::harmful_folds(&rewrite.program) > regroup::harmful_folds(&before.program) {
            debug!("regrouping: the rewrite loses: HEIR could not lower it");
            return None;
        }
        Some(rewrite)
    }

    /// `depth` is what the arithmetic had before. A placement with no levels does not show it.
    fn if_shallow_and_cheaper(
        &mut self,
        placed: &Placed,
        depth: u32,
        rewrite: &Rewrite,
        regroupings: Vec<Regrouping>,
    ) -> Option<Gain> {
        let own_depth = View::new(&rewrite.program, self.job).depth();
        if own_depth > depth {
            debug!("regrouping: the rewrite loses: its multiplicative depth is above {depth}");
            return None;
        }
        let wins_tie = own_depth < depth && saves_noise(self.job, &rewrite.program);
        let (next, regroupings) = self.if_cheaper(placed, rewrite, regroupings, wins_tie)?;
        if next.levels().is_some_and(|levels| levels.kept > 0) {
            debug!(
                "regrouping: the rewrite is left out: a part keeps the levels of the old arithmetic"
            );
            return None;
        }
        Some((next, regroupings))
    }

    fn if_cheaper(
        &mut self,
        placed: &Placed,
        rewrite: &Rewrite,
        mut regroupings: Vec<Regrouping>,
        wins_tie: bool,
    ) -> Option<Gain> {
        debug!("regrouping: placing the program with {}", count(regroupings.len(), "rewrite"));
        for regrouping in &regroupings {
            trace!("regrouping: {}", regrouping.what);
        }
        let started = Instant::now();
        let next = match (self.place)(rewrite, self.job) {
            // Its noise does not fit.
            Err(fault) if !verify::is_refusal(&fault) && placed.has_switches() => return None,
            Err(fault) if !verify::is_refusal(&fault) && demands_long(&rewrite.program) => {
                return None;
            }
            next => self.noted(next)?,
        };
        debug!(
            "regrouping: it {}, placed in {:.1?}",
            choice::described(&next, self.job),
            started.elapsed()
        );
        // With bootstraps, the depth is whatever is cheapest below the limit.
        let has_bootstraps =
            self.job.options.max_depth.is_some() && placed.audit.total().bootstraps > 0;
        // The prices of BFV and BGV follow their parameters already.
        let deeper =
            if has_bootstraps || placed.has_switches() { Deeper::May } else { Deeper::MayNot };
        let is_tie = wins_tie && next.cost() == placed.cost();
        if !is_tie && !choice::beats("regrouping: it", &next, placed, deeper, self.job) {
            return None;
        }
        if let [only] = &mut regroupings[..] {
            only.saving = placed.cost() - next.cost();
            only.is_measured = true;
        }
        Some((next, regroupings))
    }

    fn noted<T>(&mut self, result: Result<T, Fault>) -> Option<T> {
        match result {
            Ok(value) => Some(value),
            Err(fault) => {
                debug!("regrouping: the rewrite fails, since {}", fault.message);
                self.failure.get_or_insert(fault);
                None
            }
        }
    }
}

fn swept(
    before: &Rewrite,
    edits: Edits,
    replacements: &[(ValueId, ValueId)],
) -> Result<Rewrite<'static>, Fault> {
    let mut rewrite = before.then(edits)?;
    rewrite.apply(regroup::sweep(&before.program, &rewrite.program, replacements))?;
    Ok(rewrite)
}

/// Its index, and its formulas.
fn first_that_applies(rules: &[Rule], view: &View) -> Option<(usize, Vec<Formula>)> {
    let mut found = rules.iter().map(|rule| rule.formulas(view)).enumerate();
    found.find(|(_, formulas)| !formulas.is_empty())
}

/// Nothing can lengthen a ciphertext, so where a function's type asks for a long one a grouping may have no placement.
fn demands_long(program: &Program) -> bool {
    let ir = &program.ir;
    let has_long_type = |(&function, signature): (_, &Signature)| {
        let is_called = !program.calls.callers(function).is_empty();
        let gives_long = |index| matches!(program.returns(function, index), Returns::Exactly(3..));
        is_called && !program.arrives_short(function)
            || (0..signature.results.len()).any(gives_long)
    };
    ir.signatures.iter().any(has_long_type)
        || ir.walk(Ir::ROOT).any(|op| program.role(op) == Role::IndirectCall)
}
