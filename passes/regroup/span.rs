//! Gets a sum that has to be short from sums that already are: `aa - cc` is `(aa - bb) - (cc - bb)`.
//!
//! Each sum of a block is written as a linear form in its products and its short values. Those that have to be short
//! come in order, and an echelon basis holds the earlier ones. One whose long part is in their span is a sum of short
//! values, and only one that is not needs a relin. So the relins number the rank, where a placement can only reach
//! the best separator.
//!
//! Coefficients are ±1, which holds for any plaintext modulus. A form that grows too large counts as a long value of
//! its own, and each op brings only so much fuel for the elimination, so the work is linear.

use std::borrow::Cow;

use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};

use super::depth::Depths;
use super::form::{Atom, Form};
use super::survey::{Cost, Survey};
use super::tree::{Term, avoid_zero, is_subtracted};
use super::writer::{Spot, Writer};
use crate::base::{Field, Sets};
use crate::dialect::{Effect, Role, Work};
use crate::ir::{BlockId, OpId, ValueId};
use crate::target::Unequal;

const LARGEST_FORM: usize = 512;
/// In terms of forms, for each op and to start with.
const FUEL_PER_OP: usize = 64;
const FIRST_FUEL: usize = 20_000_000;
/// A sum of more terms is not worth writing.
const MOST_TERMS: usize = 24;

/// The sums of one connected set of long values that can be had without a relin.
pub struct Derivation {
    pub sums: Vec<(OpId, Vec<Term>)>,
}

pub fn find(survey: &Survey) -> Vec<(Derivation, Cost)> {
    let values = survey.ir.values.len();
    let mut basis = Basis {
        survey,
        field: Field::Prime,
        depths: Depths::new(survey),
        is_long: index_vec![false; values],
        forms: HashMap::default(),
        rows: HashMap::default(),
        known: HashMap::default(),
        sets: Sets::new(values),
        savings: Vec::new(),
        derived: Vec::new(),
        fuel: FIRST_FUEL,
    };
    survey.ir.blocks.indices().for_each(|block| basis.block(block));

    let Basis { mut sets, savings, derived, .. } = basis;
    let mut places = HashMap::default();
    let mut found = Vec::new();
    for (op, terms) in derived {
        let place = *places.entry(sets.find(survey.ir.result(op))).or_insert(found.len());
        found.resize_with(found.len().max(place + 1), || (Derivation { sums: Vec::new() }, 0));
        found[place].0.sums.push((op, terms));
    }
    for (value, saving) in savings {
        places.get(&sets.find(value)).into_iter().for_each(|&place| found[place].1 += saving);
    }
    found.retain(|&(_, saving)| saving > 0);
    found
}

struct Basis<'s> {
    survey: &'s Survey<'s>,
    field: Field,
    depths: Depths,
    /// Whether each value of the block is long, if only the basis has relins.
    is_long: IndexVec<ValueId, bool>,
    /// Those of the long sums, each with how many uses it still has.
    forms: HashMap<ValueId, (Form, usize)>,
    /// Forms that are 0, by their last long value. Its coefficient is ±1.
    rows: HashMap<Atom, Form>,
    /// The sums that are short for a reason of their own, by their prints.
    known: HashMap<u64, ValueId>,
    sets: Sets<ValueId>,
    savings: Vec<(ValueId, Cost)>,
    derived: Vec<(OpId, Vec<Term>)>,
    fuel: usize,
}

impl Basis<'_> {
    fn block(&mut self, block: BlockId) {
        let survey = self.survey;
        let ops = &survey.ir.blocks[block].ops;
        self.field = ops.first().map_or(Field::Prime, |&op| survey.field(op));
        (self.forms, self.rows, self.known) = Default::default();
        for &op in ops.iter().filter(|&&op| survey.program.role(op) != Role::Relin) {
            self.fuel += FUEL_PER_OP;
            self.depths.follow(survey, op);
            if survey.is_sum(op) {
                self.sum(op);
            } else if matches!(survey.program.effect(op), Effect::Product(_) | Effect::Square(_)) {
                let product = survey.ir.result(op);
                self.is_long[product] = !self.must_be_short(product);
                self.savings
                    .extend((self.is_long[product]).then(|| (product, survey.relin_cost(product))));
            }
        }
        ops.iter()
            .flat_map(|&op| survey.ir.ops[op].results.iter())
            .for_each(|result| self.is_long[result] = false);
    }

    /// Whether some use takes it short, and is no sum that could take it long.
    fn must_be_short(&self, value: ValueId) -> bool {
        let survey = self.survey;
        let ir = survey.ir;
        survey.users(value).iter().any(|&operand| {
            let user = ir.uses[operand].op;
            let passes = survey.is_sum(user)
                && ir.ops[user].block == ir.values[value].block
                && self.can_be_long(user);
            !passes && survey.lengths[ir.uses[operand].value] == 2
        })
    }

    fn can_be_long(&self, sum: OpId) -> bool {
        let survey = self.survey;
        let is_sum_or_product = |value: ValueId| {
            let op = survey.ir.values[value].op;
            survey.lengths[value] > 2 || op.is_some_and(|op| survey.is_sum(op))
        };
        match survey.program.effect(sum) {
            Effect::Sum(_, work) => {
                survey.target.unequal(work) != Unequal::Refused
                    || survey.operands(sum).all(is_sum_or_product)
            }
            Effect::Keep(_, work) => survey.target.takes_long(work),
            _ => false,
        }
    }

    fn sum(&mut self, op: OpId) {
        let survey = self.survey;
        let value = survey.ir.result(op);
        let is_needed = self.must_be_short(value);
        if !survey.operands(op).any(|operand| self.is_long[operand]) {
            self.known.extend(is_needed.then(|| (survey.prints[value].whole, value)));
            return;
        }
        survey
            .operands(op)
            .filter(|&operand| self.is_long[operand])
            .for_each(|operand| self.sets.join(value, operand));
        let form = self.form_of_sum(op);
        survey.operands(op).for_each(|operand| self.release(operand));
        let now = survey.cost(op) + survey.relin_cost(value);
        let as_long = survey.price(work_of(survey, op), value, true);
        if !is_needed {
            self.is_long[value] = true;
            self.forms.extend(form.map(|form| (value, (form, survey.users(value).len()))));
            return self.savings.push((value, now - as_long));
        }
        match form.and_then(|form| self.reduce(value, form)).and_then(|form| self.terms(op, &form))
        {
            Some(terms) => {
                self.savings.push((
                    value,
                    now - survey.price(Work::Add, value, false) * (terms.len() - 1) as Cost,
                ));
                self.derived.push((op, terms));
            }
            None => self.savings.push((value, now - as_long - survey.relin_price(value))),
        }
        self.known.insert(survey.prints[value].whole, value);
    }

    fn form_of_sum(&mut self, op: OpId) -> Option<Form> {
        let mut sum = Form::default();
        for (slot, operand) in self.survey.operands(op).enumerate() {
            let own = self.forms.get(&operand).map(|(form, _)| Cow::Borrowed(form));
            let form = own
                .unwrap_or_else(|| Cow::Owned(Form::of(self.atom(operand), self.is_long[operand])));
            self.fuel = self.fuel.checked_sub(form.len())?;
            sum = sum.plus(
                if is_subtracted(self.survey, op, slot) { -1 } else { 1 },
                &form,
                self.field,
            )?;
        }
        Some(sum).filter(|sum| sum.len() <= LARGEST_FORM)
    }

    fn atom(&self, value: ValueId) -> Atom {
        (self.survey.ir.values[value].op.map_or(0, |op| self.survey.order[op]), value)
    }

    fn release(&mut self, value: ValueId) {
        if let Some((_, uses)) = self.forms.get_mut(&value) {
            *uses -= 1;
            if *uses == 0 {
                self.forms.remove(&value);
            }
        }
    }

    /// The form with no long value left. If there is none, the value joins the basis.
    fn reduce(&mut self, value: ValueId, mut form: Form) -> Option<Form> {
        while let Some(&(last, coefficient)) = form.long.last() {
            let Some(row) = self.rows.get(&last) else {
                if coefficient.abs() == 1 {
                    self.rows.insert(
                        last,
                        form.plus(-1, &Form::of(self.atom(value), false), self.field)?,
                    );
                }
                return None;
            };
            self.fuel = self.fuel.checked_sub(form.len() + row.len())?;
            let factor = coefficient.checked_mul(-row.long.last()?.1)?;
            form = form.plus(factor, row, self.field).filter(|form| form.len() <= LARGEST_FORM)?;
        }
        Some(form)
    }

    /// The short values to add up in place of the op, if that can be done.
    fn terms(&mut self, op: OpId, form: &Form) -> Option<Vec<Term>> {
        let survey = self.survey;
        let value = survey.ir.result(op);
        let is_ciphertext = |term: &Term| survey.program.is_ciphertext[term.value];
        let term = |&((_, value), coefficient): &(Atom, i32)| {
            (coefficient.abs() == 1).then_some(Term { value, is_negative: coefficient < 0 })
        };
        let terms = (form.len() <= MOST_TERMS)
            .then(|| form.short.iter().map(term).collect::<Option<Vec<_>>>())??;
        let mut terms = self.fewer(terms, value);
        terms.sort_by_key(|term| (!is_ciphertext(term), term.is_negative));
        avoid_zero(survey, self.field, &mut terms)?;
        let is_usable = is_ciphertext(&terms[0])
            && terms.iter().any(|term| !term.is_negative)
            && terms.iter().all(|term| self.can_serve(term.value, value));
        let depth =
            terms.iter().map(|term| self.depths.now[term.value]).max().filter(|_| is_usable)?;
        self.depths.now[value] = self.depths.now[value].max(depth);
        Some(terms)
    }

    fn can_serve(&self, term: ValueId, sum: ValueId) -> bool {
        self.survey.fits(term, sum) && self.depths.now[term] <= self.depths.most[sum]
    }

    /// Puts known sums in place of their parts.
    fn fewer(&self, mut terms: Vec<Term>, sum: ValueId) -> Vec<Term> {
        let field = self.field;
        let print = |term: &Term| term.print(self.survey, field).whole;
        let known = |print: u64| {
            let signed = |print, is_negative| {
                self.known.get(&print).map(|&value| Term { value, is_negative })
            };
            signed(print, false)
                .or(signed(field.neg(print), true))
                .filter(|term| self.can_serve(term.value, sum))
        };
        // All but one of the terms at once, and then pairs of them.
        let whole = self.survey.prints[sum].whole;
        if let Some(two) = terms
            .iter()
            .find_map(|term| Some(vec![known(field.sub(whole, print(term)))?, *term]))
            .filter(|_| terms.len() > 2)
        {
            return two;
        }
        loop {
            let mut pairs =
                (0..terms.len()).flat_map(|second| (0..second).map(move |first| (first, second)));
            let merged = pairs.find_map(|(a, b)| {
                Some((a, b, known(field.add(print(&terms[a]), print(&terms[b])))?))
            });
            let Some((first, second, both)) = merged else { return terms };
            terms[first] = both;
            terms.remove(second);
        }
    }
}

fn work_of(survey: &Survey, sum: OpId) -> Work {
    match survey.program.effect(sum) {
        Effect::Sum(_, work) | Effect::Keep(_, work) => work,
        _ => Work::Add,
    }
}

impl Derivation {
    /// The values that it replaces, and those that it relies on.
    pub fn touches<'d>(&'d self, survey: &'d Survey) -> impl Iterator<Item = ValueId> + 'd {
        self.sums.iter().flat_map(|(op, terms)| {
            terms.iter().map(|term| term.value).chain([survey.ir.result(*op)])
        })
    }

    pub fn write(&self, writer: &mut Writer) {
        for (op, terms) in &self.sums {
            let sum = writer.sum(terms, Spot::of(*op));
            writer.replace(*op, sum);
        }
    }
}
