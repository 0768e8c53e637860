//! Takes a common factor out of a sum: `ab + ac` becomes `a(b + c)`.
//!
//! The new product stands where the last of the old ones did, and the sum keeps its shape around it.

use foldhash::HashMap;
use indexmap::IndexMap;

use super::prints::Print;
use super::survey::{Cost, Survey};
use super::tree::{Term, Tree, avoid_zero, is_subtracted};
use super::writer::{Spot, Writer, joining};
use crate::base::Field;
use crate::dialect::{Role, Work};
use crate::ir::{OpId, UseId, ValueId};

pub struct Factoring {
    tree: Tree,
    groups: Vec<Group>,
}

/// The products of one sum that have one factor.
struct Group {
    factor: ValueId,
    /// Ciphertexts first.
    cofactors: Vec<Term>,
    /// By their places among the tree's leaves. The last one stays.
    leaves: Vec<usize>,
    /// That of the last leaf.
    product: OpId,
}

/// `Err` gives the tree back.
pub fn find(survey: &Survey, tree: Tree) -> Result<(Factoring, Cost), Tree> {
    let mut candidates: IndexMap<u64, Vec<(usize, [ValueId; 2])>, foldhash::fast::RandomState> =
        IndexMap::default();
    if tree.terms().filter(|term| factors(survey, term.value).is_some()).nth(1).is_none() {
        return Err(tree);
    }
    for (leaf, term) in tree.terms().enumerate() {
        let Some([a, b]) = factors(survey, term.value) else { continue };
        let [first, second] = [a, b].map(|factor| survey.prints[factor].whole);
        candidates.entry(first).or_default().push((leaf, [a, b]));
        if second != first {
            candidates.entry(second).or_default().push((leaf, [b, a]));
        }
    }
    candidates.sort_by(|_, a, _, b| b.len().cmp(&a.len()));
    let field = survey.field(tree.root());
    let mut is_taken = vec![false; tree.leaves.len()];
    let mut groups = Vec::new();
    let mut saving = 0;
    for mut products in candidates.into_values() {
        products.retain(|&(leaf, _)| !is_taken[leaf]);
        if let Some((group, gain)) =
            group(survey, &tree, products, field).filter(|&(_, gain)| gain > 0)
        {
            group.leaves.iter().for_each(|&leaf| is_taken[leaf] = true);
            groups.push(group);
            saving += gain;
        }
    }
    let factoring = Factoring { tree, groups };
    if saving > 0 && factoring.leaves_no_zero(survey, field) {
        Ok((factoring, saving))
    } else {
        Err(factoring.tree)
    }
}

/// Of a product that only this sum uses.
fn factors(survey: &Survey, value: ValueId) -> Option<[ValueId; 2]> {
    let program = survey.program;
    let op = survey
        .private_op(value)
        .filter(|&op| matches!(program.role(op), Role::Mul | Role::Square))?;
    let mut operands = survey.operands(op);
    let first = operands.next()?;
    let is_even = survey.operands(op).all(|operand| {
        program.level[operand] == program.level[value] || !program.is_ciphertext[operand]
    });
    (program.is_ciphertext[value] && is_even && !program.scaling(op).manages())
        .then(|| [first, operands.next().unwrap_or(first)])
}

fn group(
    survey: &Survey,
    tree: &Tree,
    mut products: Vec<(usize, [ValueId; 2])>,
    field: Field,
) -> Option<(Group, Cost)> {
    let program = survey.program;
    let is_ciphertext = |value: ValueId| program.is_ciphertext[value];
    let like = products
        .iter()
        .map(|&(_, [_, cofactor])| cofactor)
        .find(|&cofactor| is_ciphertext(cofactor));
    let first = products.first()?.1[0];
    products.retain(|&(_, [own, cofactor])| {
        (!is_ciphertext(own) || survey.fits(own, first))
            && survey.fits(cofactor, like.unwrap_or(own))
    });
    if products.len() < 2 {
        return None;
    }
    let old = |leaf: usize| tree.leaves[leaf].1;
    let op_of = |leaf: usize| survey.ir.values[old(leaf).value].op.expect("a product is an op");
    let mut cofactors: Vec<_> =
        products.iter().map(|&(leaf, [_, value])| Term { value, ..old(leaf) }).collect();
    cofactors.sort_by_key(|term| !is_ciphertext(term.value));
    avoid_zero(survey, field, &mut cofactors)?;
    products.sort_by_key(|&(leaf, _)| survey.order[op_of(leaf)]);
    let leaves: Vec<_> = products.iter().map(|&(leaf, _)| leaf).collect();
    let &(last, [factor, _]) = products.last()?;
    let product = op_of(last);

    // The sums move from after the products to before the one, and of each kind of relin one is left.
    let result = survey.ir.result(product);
    let work = if is_ciphertext(factor) && like.is_some() { Work::Mul } else { Work::MulPlain };
    let all_but_one = |values: &mut dyn Iterator<Item = ValueId>| {
        let costs = values
            .filter(|&value| survey.private_op(value).is_some())
            .map(|value| survey.relin_cost(value));
        (costs.sum::<Cost>() - survey.relin_price(result)).max(0)
    };
    let relins = all_but_one(&mut leaves.iter().map(|&leaf| old(leaf).value))
        + all_but_one(&mut cofactors.iter().map(|term| term.value));
    let longest = leaves.iter().map(|&leaf| survey.lengths[old(leaf).value]).max()?;
    let is_long = longest > if work == Work::Mul { 3 } else { 2 };
    let gain = leaves.iter().map(|&leaf| survey.cost(op_of(leaf))).sum::<Cost>() + relins
        - survey.price(work, result, is_long);
    Some((Group { factor, cofactors, leaves, product }, gain))
}

impl Factoring {
    pub fn root(&self) -> OpId {
        self.tree.root()
    }

    /// The values that it changes or takes away.
    pub fn touches<'f>(&'f self, survey: &'f Survey) -> impl Iterator<Item = ValueId> + 'f {
        let products = self
            .groups
            .iter()
            .flat_map(|group| &group.leaves)
            .map(|&leaf| self.tree.leaves[leaf].1.value);
        self.tree.ops.iter().map(|&op| survey.ir.result(op)).chain(products)
    }

    pub fn products(&self) -> usize {
        self.groups.iter().map(|group| group.leaves.len()).sum()
    }

    /// Terms move between the partial sums, so those change.
    fn leaves_no_zero(&self, survey: &Survey, field: Field) -> bool {
        let ir = survey.ir;
        let mut changed: HashMap<UseId, Option<Print>> = HashMap::default();
        for Group { leaves, .. } in &self.groups {
            let prints = leaves.iter().map(|&leaf| self.tree.leaves[leaf].1.print(survey, field));
            let total = prints.reduce(|sum, print| sum.add(print, field));
            let (operand, last) = self.tree.leaves[leaves[leaves.len() - 1]];
            changed.extend(leaves.iter().map(|&leaf| (self.tree.leaves[leaf].0, None)));
            changed.insert(operand, total.map(|total| total.negated_if(last.is_negative, field)));
        }
        self.tree.ops.iter().all(|&op| {
            let mut parts = ir.ops[op].operands.iter().enumerate().filter_map(|(slot, operand)| {
                let value = survey.taken(operand);
                let own =
                    survey.prints[value].beside_ciphertext(survey.program.is_ciphertext[value]);
                let print = changed.get(&operand).copied().unwrap_or(Some(own))?;
                Some(print.negated_if(is_subtracted(survey, op, slot), field))
            });
            let sum =
                parts.next().map(|first| parts.fold(first, |sum, print| sum.add(print, field)));
            changed.extend(survey.users(ir.result(op)).first().map(|&operand| (operand, sum)));
            sum.is_none_or(|sum| sum.secret != 0)
        })
    }

    pub fn write(&self, survey: &Survey, writer: &mut Writer) {
        let ir = survey.ir;
        // What each changed operand is now; `None` if it is gone.
        let mut changed: HashMap<UseId, Option<Term>> = HashMap::default();
        for Group { factor, cofactors, leaves, product } in &self.groups {
            let is_whole_sum = leaves.len() == self.tree.leaves.len();
            let spot = Spot::of(if is_whole_sum { self.root() } else { *product });
            let sum = writer.sum(cofactors, spot.early());
            let value = writer.op(
                Role::Mul,
                &[*factor, sum.value],
                if is_whole_sum && !sum.is_negative { spot } else { spot.early() },
            );
            if is_whole_sum {
                return writer.replace(self.root(), Term { value, ..sum });
            }
            let (operand, last) = self.tree.leaves[leaves[leaves.len() - 1]];
            changed.extend(leaves.iter().map(|&leaf| (self.tree.leaves[leaf].0, None)));
            changed.insert(operand, Some(Term { value, ..sum }.negated_if(last.is_negative)));
        }
        for &op in &self.tree.ops {
            let operands = ir.ops[op].operands;
            let now = |operand| {
                changed.get(&operand).copied().unwrap_or(Some(Term::plus(survey.taken(operand))))
            };
            let term = |slot| {
                now(operands.get(slot)?)
                    .map(|term| term.negated_if(is_subtracted(survey, op, slot)))
            };
            let sum = match (term(0), term(1)) {
                (Some(a), Some(b)) => Some(rejoin(survey, writer, op, a, b)),
                (Some(only), _) if only.is_negative && survey.program.role(op) == Role::Neg => {
                    point(survey, writer, operands.at(0), only.value);
                    Some(Term::plus(ir.result(op)))
                }
                (a, b) => a.or(b),
            };
            match sum {
                Some(sum) if op == self.root() => writer.replace(op, sum),
                _ => changed
                    .extend(survey.users(ir.result(op)).iter().map(|&operand| (operand, sum))),
            }
        }
    }
}

/// Keeps the op if it is still of the right kind.
fn rejoin(survey: &Survey, writer: &mut Writer, op: OpId, a: Term, b: Term) -> Term {
    let ir = &writer.program.ir;
    let (role, values, is_negative) = joining(a, b);
    if role != writer.program.role(op) || is_negative {
        return writer.join(a, b, Spot::of(op));
    }
    ir.ops[op]
        .operands
        .iter()
        .zip(values)
        .for_each(|(operand, value)| point(survey, writer, operand, value));
    Term::plus(ir.result(op))
}

fn point(survey: &Survey, writer: &mut Writer, operand: UseId, value: ValueId) {
    if survey.taken(operand) != value {
        writer.editor.redirect(operand, value);
    }
}
