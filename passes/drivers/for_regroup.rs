//! `--regroup`: takes each kind of rewrite through the passes after it, and keeps what comes out cheaper. It goes on
//! until nothing does. So the result never costs more, and a second run changes nothing.

use super::place::place;
use crate::dialect::{Dialect, Program, Returns, Role};
use crate::ir::{Edits, Fault, Ir, Signature, ValueId};
use crate::passes::job::Job;
use crate::passes::levels;
use crate::passes::outcome::{Placed, Regrouped};
use crate::passes::regroup::shallow::{self, Formula, Rule, View};
use crate::passes::regroup::{self, Offer, Regrouping, Survey};
use crate::passes::rewrite::Rewrite;
use crate::passes::verify::{self, Slots};
use crate::target::Scheme;

/// Up to this many ops, each rewrite is tried by itself too.
const SMALL: usize = 400;
/// How often the rewrites of a larger program are taken all at once.
const MOST_ROUNDS: usize = 20;

#[derive(Clone, Copy)]
enum Kind {
    /// These rules, one after another.
    Shallow(&'static [Rule]),
    OfSumsAndLoops,
}

type Gain = (Placed, Vec<Regrouping>);

struct Rounds<'j> {
    job: &'j Job<'j>,
    /// The first rewrite that could not be placed or verified.
    failure: Option<Fault>,
    /// What the formulas for depth that did not pay came to, since the last gain.
    tried: Vec<Vec<(usize, usize)>>,
}

pub fn regrouped(first: Placed, job: &Job) -> Placed {
    let mut regrouped =
        Regrouped { cost_before: first.cost(), regroupings: Vec::new(), warning: None };
    let for_depth = Rule::FOR_DEPTH.into_iter().filter(|_| job.options.levels);
    let shallow =
        [&Rule::FREE[..]].into_iter().chain(for_depth).filter(|_| can_save_levels(&first, job));
    let kinds: Vec<_> = shallow.map(Kind::Shallow).chain([Kind::OfSumsAndLoops]).collect();
    let mut rounds = Rounds { job, failure: None, tried: Vec::new() };
    let mut placed = first;
    let mut left = MOST_ROUNDS;
    let mut misses = 0;
    for &kind in kinds.iter().cycle() {
        let is_small = placed.rewrite.program.ir.walk(Ir::ROOT).nth(SMALL).is_none();
        misses += 1;
        while left > 0
            && let Some((mut cheaper, regroupings)) = rounds.gain(&placed, kind, is_small)
        {
            cheaper.claims.eager = placed.claims.eager;
            cheaper.claims.given = placed.claims.given;
            cheaper.claims.timed_out |= placed.claims.timed_out;
            regrouped.regroupings.extend(regroupings);
            placed = cheaper;
            rounds.tried.clear();
            left -= usize::from(!is_small);
            misses = 1;
        }
        if misses == kinds.len() {
            break;
        }
    }
    regrouped.warning = rounds.failure.map(|fault| {
        let message = format!("a regrouping was left out, because it could not be placed: {}", fault.message);
        Fault::new(fault.site, message).hint("the result is right, but may be dearer than it could be; please report this with the input")
    });
    Placed { regrouped: Some(regrouped), ..placed }
}

/// Taking a product out changes the scale, which CKKS bears only if the rescales are placed anew, or there are none.
fn can_save_levels(placed: &Placed, job: &Job) -> bool {
    let program = &*placed.rewrite.program;
    let is_exact = matches!(job.target.scheme(), Some(Scheme::Bfv | Scheme::Bgv))
        && program.module_attr("scheme.ckks").is_none();
    let has_scales = program.dialect == Dialect::Heir
        && program.module_attr("scheme.ckks").is_some()
        || !is_exact && levels::is_managed(program);
    placed.levels.as_ref().map_or(!has_scales, |levels| levels.kept == 0)
}

impl Rounds<'_> {
    fn gain(&mut self, placed: &Placed, kind: Kind, is_small: bool) -> Option<Gain> {
        match kind {
            Kind::OfSumsAndLoops => self.of_sums_and_loops(placed, is_small),
            Kind::Shallow(rules) if is_small && rules == Rule::FREE => {
                let singly =
                    |rounds: &mut Self| rules.iter().find_map(|&rule| rounds.singly(placed, rule));
                self.together(placed, rules).or_else(|| singly(self))
            }
            Kind::Shallow(rules) => self.together(placed, rules),
        }
    }

    fn of_sums_and_loops(&mut self, placed: &Placed, is_small: bool) -> Option<Gain> {
        let survey = Survey::new(&placed.rewrite.program, &placed.audit.lengths, &self.job.target);
        regroup::offers(&survey).find_map(|offers| {
            offers.chunks(if is_small { 1 } else { offers.len() }).find_map(|taken| {
                let rewrite =
                    self.rewritten(&placed.rewrite, regroup::edits(&survey, taken), Slots::Apart)?;
                self.if_cheaper(placed, &rewrite, taken.iter().map(Offer::taken).collect())
            })
        })
    }

    fn singly(&mut self, placed: &Placed, rule: Rule) -> Option<Gain> {
        let view = View::new(&placed.rewrite.program, self.job);
        let formulas = rule.formulas(&view);
        formulas.chunks(1).find_map(|formula| {
            let rewrite = self.with_formulas(&placed.rewrite, &view, rule, formula)?;
            self.if_shallow_and_cheaper(
                placed,
                view.depth(),
                &rewrite,
                formula.iter().map(taken).collect(),
            )
        })
    }

    fn together(&mut self, placed: &Placed, rules: &[Rule]) -> Option<Gain> {
        let mut rewrite: Option<Rewrite> = None;
        let mut regroupings = Vec::new();
        let mut sizes = Vec::new();
        let mut depth = None;
        let mut rules = rules.iter().copied().peekable();
        while rules.peek().is_some() {
            let before = rewrite.as_ref().unwrap_or(&placed.rewrite);
            let view = View::new(&before.program, self.job);
            depth.get_or_insert(view.depth());
            let mut found = rules.by_ref().map(|rule| (rule, rule.formulas(&view)));
            let Some((rule, formulas)) = found.find(|(_, formulas)| !formulas.is_empty()) else {
                break;
            };
            if let Some(next) = self.with_formulas(before, &view, rule, &formulas) {
                regroupings.extend(formulas.iter().map(taken));
                sizes.extend(
                    formulas.iter().map(|formula| (formula.root.index(), formula.terms.len())),
                );
                rewrite = Some(next);
            }
        }
        let rewrite = rewrite.filter(|_| !self.tried.contains(&sizes))?;
        self.tried.push(sizes);
        self.if_shallow_and_cheaper(placed, depth?, &rewrite, regroupings)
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

    /// `None` also if a library, or HEIR, would refuse the result.
    fn rewritten(
        &mut self,
        before: &Rewrite,
        (edits, replacements): (Edits, Vec<(ValueId, ValueId)>),
        slots: Slots,
    ) -> Option<Rewrite<'static>> {
        let checked = || {
            let mut rewrite = before.then(edits)?;
            rewrite.apply(regroup::sweep(&before.program, &rewrite.program, &replacements))?;
            let has_no_zero =
                verify::same_results(&before.program, &rewrite.program, &rewrite.edits, slots)?;
            let can_be_lowered =
                regroup::harmful_folds(&rewrite.program) <= regroup::harmful_folds(&before.program);
            Ok((has_no_zero && can_be_lowered).then_some(rewrite))
        };
        self.noted(checked())?
    }

    /// `depth` is what the arithmetic had before. A placement with no levels does not show it.
    fn if_shallow_and_cheaper(
        &mut self,
        placed: &Placed,
        depth: u32,
        rewrite: &Rewrite,
        regroupings: Vec<Regrouping>,
    ) -> Option<Gain> {
        let is_no_deeper = View::new(&rewrite.program, self.job).depth() <= depth;
        let gain = is_no_deeper.then(|| self.if_cheaper(placed, rewrite, regroupings))?;
        // A part that keeps its levels has kept them for the old arithmetic.
        gain.filter(|(next, _)| next.levels.as_ref().is_none_or(|levels| levels.kept == 0))
    }

    fn if_cheaper(
        &mut self,
        placed: &Placed,
        rewrite: &Rewrite,
        mut regroupings: Vec<Regrouping>,
    ) -> Option<Gain> {
        let next = match place(rewrite, self.job) {
            Err(fault) if !verify::is_refusal(&fault) && demands_long(&rewrite.program) => {
                return None;
            }
            next => self.noted(next)?,
        };
        // With bootstraps, the depth is whatever is cheapest below the limit.
        let bootstraps =
            self.job.options.max_depth.is_some() && placed.audit.total().bootstraps > 0;
        if next.cost() >= placed.cost() || !bootstraps && next.depth() > placed.depth() {
            return None;
        }
        if let [only] = &mut regroupings[..] {
            only.saving = placed.cost() - next.cost();
            only.is_exact = true;
        }
        Some((next, regroupings))
    }

    fn noted<T>(&mut self, result: Result<T, Fault>) -> Option<T> {
        result.map_err(|fault| self.failure.get_or_insert(fault)).ok()
    }
}

fn taken(formula: &Formula) -> Regrouping {
    Regrouping {
        op: formula.root,
        what: formula.what.clone(),
        levels: formula.levels,
        saving: 0,
        is_exact: false,
    }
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
