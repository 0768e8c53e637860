//! A product with a constant spends a level. A kernel beside it can take the constant in for nothing.
//!
//! ```text
//! y = transform(x, D)                      y = transform(x, c * D)
//! z = (y + rotate(y) + bias) * c     →     z = y + rotate(y) + c * bias
//! ```
//!
//! The factor goes back through sums and rotations, to transforms, series, other plaintext factors and addends. All
//! values on its way are the *cone*. They change, so nothing outside the cone may use one. Where that fails, the factor
//! may go forward instead, into a transform that alone takes the product.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use index_vec::IndexVec;

use super::scene::Scene;
use super::write::Writer;
use crate::dialect::Role;
use crate::evaluate::{rotated, type_of};
use crate::ir::{OpId, UseId, ValueId};
use crate::passes::regroup::shallow::Shape;

/// Small weights keep few bits at the scale. No factor is folded that is below this, or above one over it.
const SMALLEST_FACTOR: f64 = 1.0 / (1 << 12) as f64;
/// A factor on diagonals that are not constants is written out for each of their numbers, up to this many.
const MOST_FACTORS: usize = 1 << 22;

type Factor = Vec<f64>;

/// Where a factor ends.
enum Leaf {
    /// With the ciphertext that it is to take, and a factor for each diagonal.
    Transform(OpId, ValueId, Vec<Factor>),
    Series(OpId, f64),
    /// An operand, and the plaintext that it stands for.
    Plaintext(UseId, ValueId, Factor),
}

struct Fold {
    /// The ops whose results change.
    cone: HashSet<OpId>,
    leaves: Vec<Leaf>,
}

/// Where two folds would touch one op, the earlier waits for the next round.
pub fn all(scene: &mut Scene, writer: &mut Writer) {
    let view = scene.view;
    let order = view.ir.order();
    let mut touched = HashSet::default();
    for (root, value, plaintext) in view.scalings().rev() {
        let is_moderate = |&number: &f64| {
            number == 0.0 || (SMALLEST_FACTOR..=1.0 / SMALLEST_FACTOR).contains(&number.abs())
        };
        let Some(factor) = scene.row(plaintext).filter(|factor| factor.iter().all(is_moderate))
        else {
            continue;
        };
        let fold = backward(scene, &order, root, value, &factor)
            .or_else(|| forward(scene, root, value, &factor));
        let Some(Fold { cone, leaves }) = fold else { continue };
        if !cone.is_disjoint(&touched) || !leaves.iter().all(|leaf| can_write(scene, leaf)) {
            continue;
        }
        touched.extend(cone);
        leaves.into_iter().for_each(|leaf| write(scene, writer, leaf));
        writer.replace(root, value);
        writer.note(root, "folded the constant into a kernel".into(), 1);
    }
}

/// `None` unless the factor ends in a kernel at least once.
fn backward(
    scene: &Scene,
    order: &IndexVec<OpId, u32>,
    root: OpId,
    value: ValueId,
    factor: &Factor,
) -> Option<Fold> {
    let view = scene.view;
    let ir = view.ir;
    let mut fold = Fold { cone: HashSet::from_iter([root]), leaves: Vec::new() };
    // The ops that hand their factor on to all their ciphertexts.
    let mut passing = fold.cone.clone();
    let mut factors: HashMap<ValueId, Factor> = HashMap::default();
    // The last op first, so that all users of a value are met before it.
    let mut pending = BTreeMap::new();
    let mut operands = vec![(value, factor.clone())];
    loop {
        for (operand, factor) in operands.drain(..) {
            let op = ir.values[operand].op.filter(|_| view.is_beside(operand, root))?;
            pending.insert(order[op], op);
            if *factors.entry(operand).or_insert_with(|| factor.clone()) != factor {
                return None;
            }
        }
        let Some((_, op)) = pending.pop_last() else { break };
        let value = ir.ops[op].results.get(0)?;
        let factor = factors.remove(&value)?;
        if !scene.users(value).iter().all(|user| passing.contains(user)) {
            return None;
        }
        fold.cone.insert(op);
        let plaintexts = ir.ops[op].operands.iter().zip(view.operands(op));
        let mut plaintexts = plaintexts.filter(|&(_, value)| !view.program.is_ciphertext[value]);
        let mut plaintext_leaf = || {
            plaintexts
                .next()
                .map(|(operand, value)| Leaf::Plaintext(operand, value, factor.clone()))
        };
        match view.shape(op) {
            Shape::Scaled(..) => fold.leaves.extend(plaintext_leaf()),
            Shape::Sum(..) | Shape::Negated(_) => {
                fold.leaves.extend(plaintext_leaf());
                let terms = view.operands(op).filter(|&term| view.program.is_ciphertext[term]);
                operands.extend(terms.map(|term| (term, factor.clone())));
                passing.insert(op);
            }
            Shape::Rotated(a) => {
                operands.push((a, rotated(&factor, view.program.rotation(op)?.wrapping_neg())));
                passing.insert(op);
            }
            Shape::Other if let Some((transform, [operand, _])) = scene.transform(op) => fold
                .leaves
                .push(Leaf::Transform(op, operand, vec![factor; transform.amounts.len()])),
            Shape::Other if scene.series(op).is_some() => {
                fold.leaves.push(Leaf::Series(op, scalar(&factor)?))
            }
            Shape::Product(_) | Shape::Other => return None,
        }
    }
    fold.leaves.iter().any(|leaf| !matches!(leaf, Leaf::Plaintext(..))).then_some(fold)
}

fn forward(scene: &Scene, root: OpId, value: ValueId, factor: &Factor) -> Option<Fold> {
    let &[user] = scene.users(scene.view.ir.result(root)) else { return None };
    let (transform, _) = scene.transform(user).filter(|own| own.0.slots == factor.len())?;
    let factors = transform.amounts.iter().map(|&by| rotated(factor, by)).collect();
    Some(Fold {
        cone: HashSet::from_iter([root, user]),
        leaves: vec![Leaf::Transform(user, value, factors)],
    })
}

fn scalar(factor: &[f64]) -> Option<f64> {
    factor.iter().all(|&number| number == factor[0]).then(|| factor[0])
}

fn can_write(scene: &Scene, leaf: &Leaf) -> bool {
    let Leaf::Transform(op, _, factors) = leaf else { return true };
    let program = scene.view.program;
    let Some((_, [_, diagonals])) = scene.transform(*op) else { return false };
    program.made_by(diagonals, Role::Number).is_some()
        || scalar(&factors[0]).is_some()
        || type_of(program, diagonals).is_some_and(|ty| ty.size() <= MOST_FACTORS)
}

fn write(scene: &mut Scene, writer: &mut Writer, leaf: Leaf) {
    let program = scene.view.program;
    match leaf {
        Leaf::Series(op, factor) => {
            let (coefficients, operand) = scene.series(op).expect("the leaf is a series");
            let scaled: Vec<_> =
                coefficients.iter().map(|coefficient| coefficient * factor).collect();
            let new = writer.series(op, &scaled, operand);
            writer.replace(op, new);
        }
        Leaf::Plaintext(operand, plaintext, factor) => {
            let op = program.ir.uses[operand].op;
            let product = match scene.row(plaintext) {
                Some(numbers) => writer.constant_like(op, plaintext, &products(&numbers, &factor)),
                None => writer.product(op, plaintext, &factor),
            };
            writer.encode_for(operand, product);
        }
        Leaf::Transform(op, operand, factors) => {
            let (mut transform, [_, diagonals]) =
                scene.transform(op).expect("the leaf is a transform");
            let literal = program
                .made_by(diagonals, Role::Number)
                .and_then(|_| scene.constants.of(diagonals));
            let slots = transform.slots;
            let diagonals = if let Some(known) = literal {
                let row = |row: usize| &known.numbers[row * slots..][..slots];
                let rows = transform.rows.iter().zip(&factors);
                let numbers: Vec<_> =
                    rows.flat_map(|(&at, factor)| products(row(at), factor)).collect();
                transform.rows = (0..factors.len()).collect();
                writer.diagonals(op, &numbers)
            } else if let Some(factor) = scalar(&factors[0]) {
                // HEIR computes this once, with the rest of its preprocessing.
                writer.product(op, diagonals, &[factor])
            } else {
                let size = type_of(program, diagonals).map_or(0, |ty| ty.size());
                let mut all = vec![0.0; size];
                for (&row, factor) in transform.rows.iter().zip(&factors) {
                    all[row * slots..][..slots].copy_from_slice(factor);
                }
                writer.product(op, diagonals, &all)
            };
            let new = writer.transform(op, transform, operand, diagonals);
            writer.replace(op, new);
        }
    }
}

fn products(numbers: &[f64], factor: &[f64]) -> Vec<f64> {
    numbers.iter().zip(factor).map(|(number, factor)| number * factor).collect()
}
