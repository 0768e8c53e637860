//! The regroup pass: rewrites that keep each result in the plaintext ring, and let the relins be placed for less.
//! Each rewrite has a file. It reads a placed program, and offers itself only where the target's prices say it pays.

mod depth;
mod factor;
mod form;
mod gather;
mod heir;
mod hoist;
pub mod kernels;
mod peel;
mod prints;
pub mod shallow;
mod span;
mod survey;
mod sweep;
mod tree;
mod writer;

use index_vec::{IndexVec, index_vec};

pub use heir::harmful_folds;
pub use survey::Survey;
pub use sweep::edits as sweep;

use crate::base::words::count;
use crate::dialect::Role;
use crate::ir::{Edits, Ir, OpId, ValueId};
use survey::Cost;
use tree::Tree;
use writer::Writer;

/// One rewrite at one place.
pub struct Offer {
    change: Change,
    saving: Cost,
}

enum Change {
    Hoist(hoist::Hoisting),
    Span(span::Derivation),
    Factor(factor::Factoring),
    Gather(gather::Gathering),
    Peel(peel::Peeling),
}

/// A rewrite that was made.
#[derive(Clone)]
pub struct Regrouping {
    /// The sum or the loop, as it was.
    pub op: OpId,
    pub what: String,
    /// How many levels sooner its value is there.
    pub levels: u32,
    pub saving: u128,
    /// Whether the saving was found by placing the program with and without it. Else it is the rewrite's own estimate.
    pub is_measured: bool,
}

/// In lists whose offers can all be taken at once. The most promising list is first, and each is looked for only
/// when it is asked for.
pub fn offers<'s>(survey: &'s Survey) -> impl Iterator<Item = Vec<Offer>> + 's {
    let kinds: [fn(&Survey) -> Vec<Offer>; 3] = [hoistings, of_sums, peelings];
    kinds.into_iter().map(move |find| find(survey)).filter(|offers| !offers.is_empty())
}

/// The edits, and the values that [`sweep`] is to replace after them.
pub fn edits(survey: &Survey, offers: &[Offer]) -> (Edits, Vec<(ValueId, ValueId)>) {
    let mut writer = Writer::new(survey.program);
    for offer in offers {
        match &offer.change {
            Change::Hoist(change) => change.write(survey, &mut writer),
            Change::Span(change) => change.write(&mut writer),
            Change::Factor(change) => change.write(survey, &mut writer),
            Change::Gather(change) => change.write(&mut writer),
            Change::Peel(change) => change.write(survey, &mut writer),
        }
    }
    (writer.editor.finish(), writer.replacements)
}

impl Offer {
    pub fn taken(&self) -> Regrouping {
        let (op, what) = match &self.change {
            Change::Hoist(change) => {
                (change.of_loop, format!("moved {} out of the loop", count(change.ops.len(), "op")))
            }
            Change::Span(change) => (
                change.sums[0].0,
                format!("got {} from sums that are short already", count(change.sums.len(), "sum")),
            ),
            Change::Factor(change) => (
                change.root(),
                format!("took a common factor out of {}", count(change.products(), "product")),
            ),
            Change::Gather(change) => (
                change.root(),
                format!("sorted {} into long and short", count(change.terms(), "term")),
            ),
            Change::Peel(change) => (change.of_loop, "peeled the loop's first trip".into()),
        };
        Regrouping { op, what, levels: 0, saving: self.saving as u128, is_measured: false }
    }
}

fn loops<'s>(survey: &'s Survey) -> impl Iterator<Item = OpId> + 's {
    survey.ir.walk(Ir::ROOT).filter(|&op| survey.program.role(op) == Role::For)
}

fn hoistings(survey: &Survey) -> Vec<Offer> {
    let found = loops(survey).filter_map(|op| hoist::find(survey, op));
    found.map(|(change, saving)| Offer { change: Change::Hoist(change), saving }).collect()
}

fn peelings(survey: &Survey) -> Vec<Offer> {
    let found = loops(survey).filter_map(|op| peel::find(survey, op));
    found.map(|(change, saving)| Offer { change: Change::Peel(change), saving }).collect()
}

/// Where two would touch one value, the second waits for the next round.
fn of_sums(survey: &Survey) -> Vec<Offer> {
    let mut is_touched: IndexVec<ValueId, _> = index_vec![false; survey.ir.values.len()];
    let mut offers = Vec::new();
    for (change, saving) in span::find(survey) {
        change.touches(survey).for_each(|value| is_touched[value] = true);
        offers.push(Offer { change: Change::Span(change), saving });
    }
    for tree in survey.ir.walk(Ir::ROOT).filter_map(|op| Tree::at(survey, op)) {
        offers.extend(match factor::find(survey, tree) {
            Ok((change, _)) if change.touches(survey).any(|value| is_touched[value]) => None,
            Ok((change, saving)) => Some(Offer { change: Change::Factor(change), saving }),
            Err(tree) => gather::find(survey, tree)
                .filter(|(change, _)| !change.touches(survey).any(|value| is_touched[value]))
                .map(|(change, saving)| Offer { change: Change::Gather(change), saving }),
        });
    }
    offers
}
