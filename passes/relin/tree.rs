//! The paper's dynamic program, for a part in which every node has at most one user.
//!
//! Going up from the leaves, each node gets a table: for each length that its user may take, the least
//! cost of its subtree. For `(a*b)*c` with the paper's prices, `a*b` offers length 3 for nothing and
//! length 2 for 10. The outer product can then have length 3 for 10, or length 4 for 1.
//!
//! Three things make it near-linear, where the paper's is O(N⁴):
//!
//! - A sum, and a relin to any length, are one sweep with a running minimum.
//! - Unless the node is rigid, a longer entry is dropped if it is no cheaper once the least that its
//!   extra length will cost further on is counted. That leaves only lengths that can pay.
//! - Convex tables, which the paper's rules always give, multiply by merging their slopes.
//!
//! A node that feeds both sides of its user, as in `x*x`, is paid for once.

use index_vec::IndexVec;

use super::budget::Budget;
use super::circuit::{Circuit, Cost, Gate, Node, NodeId};
use super::placement::Placement;
use super::presolve::Presolve;
use crate::base::Length;

/// About 0.6 GB of choices. Only extreme ratios of prices get here; the general solver takes over.
const MOST_ENTRIES: usize = 50_000_000;

#[derive(Clone, Copy)]
struct Entry {
    length: Length,
    cost: Cost,
    /// What the node takes from its inputs.
    taken: [Length; 2],
}

/// By rising length.
type Table = Vec<Entry>;

pub fn is_forest(circuit: &Circuit) -> bool {
    let mut user = circuit.table(None);
    circuit.nodes.iter_enumerated().all(|(id, node)| {
        let mut inputs = node.chosen().iter().filter(|&&input| input != Circuit::SHORT);
        node.tied_to().is_none()
            && inputs.all(|&input| user[input].replace(id).is_none_or(|earlier| earlier == id))
    })
}

/// The best placement. `None` if there is none, or if the time or the memory runs out.
pub fn solve(circuit: &Circuit, presolve: &Presolve, budget: &Budget) -> Option<Placement> {
    let mut tables: IndexVec<NodeId, Table> = circuit.table(Vec::new());
    let mut choices: Vec<(Length, [Length; 2])> = Vec::new();
    let mut first_choice = Vec::with_capacity(circuit.nodes.len() + 1);
    let mut is_root = circuit.table(true);
    circuit.nodes.iter().flat_map(|node| node.inputs).for_each(|input| is_root[input] = false);

    let mut work = 0;
    for (id, node) in circuit.nodes.iter_enumerated() {
        let [a, b] = node.inputs.map(|input| match input {
            Circuit::SHORT => vec![Entry { length: 2, cost: 0, taken: [2; 2] }],
            _ => std::mem::take(&mut tables[input]),
        });
        let mut table = match node.gate {
            Gate::Input(length) => vec![Entry { length, cost: 0, taken: [2; 2] }],
            _ if is_doubled(node) && presolve.rigid[id] && node.gate == Gate::Product => {
                return None;
            }
            Gate::Product if !is_doubled(node) => multiply(&a, &b, budget)?,
            Gate::Sum if !is_doubled(node) => add(&a, &b),
            Gate::Equal if !is_doubled(node) => equal(&a, &b),
            Gate::Ordered if !is_doubled(node) => ordered(&a, &b),
            gate => unary(gate, &a),
        };
        table.retain(|entry| entry.length <= circuit.longest);
        for entry in &mut table {
            entry.cost += node.cost(entry.length, entry.length);
        }
        if !is_root[id] {
            table = shorten(&table, node.relin.into(), circuit.any_length)?;
        }
        if !presolve.rigid[id] || is_root[id] {
            drop_dominated(&mut table, presolve.gain[id].into());
        }
        first_choice.push(choices.len());
        choices.extend(table.iter().map(|entry| (entry.length, entry.taken)));
        work += table.len();
        if choices.len() > MOST_ENTRIES
            || work > 100_000 && {
                work = 0;
                budget.is_spent()
            }
        {
            return None;
        }
        tables[id] = table;
    }
    first_choice.push(choices.len());

    let mut placement = Placement::all_short(circuit);
    let mut wanted = circuit.table(2);
    for (id, node) in circuit.nodes.iter_enumerated().skip(1).rev() {
        let own = &choices[first_choice[id.index()]..first_choice[id.index() + 1]];
        let choice = if is_root[id] {
            own.last()?
        } else {
            own.iter().find(|choice| choice.0 == wanted[id])?
        };
        for (slot, &input) in node.chosen().iter().enumerate() {
            placement.taken[id][slot] = choice.1[slot];
            wanted[input] = choice.1[slot];
        }
    }
    Some(placement)
}

fn is_doubled(node: &Node) -> bool {
    node.gate.choices() == 2 && node.inputs[0] == node.inputs[1] && node.inputs[0] != Circuit::SHORT
}

/// One input, or the same one twice.
fn unary(gate: Gate, table: &Table) -> Table {
    let allowed = table.iter().filter(|entry| match gate {
        Gate::AtMost(most) => entry.length <= most,
        Gate::Exactly(length) => entry.length == length,
        _ => true,
    });
    allowed
        .map(|entry| Entry {
            length: gate.gives([entry.length; 2]),
            cost: entry.cost,
            taken: [entry.length; 2],
        })
        .collect()
}

fn pair(gate: Gate, a: &Entry, b: &Entry) -> Entry {
    let taken = [a.length, b.length];
    Entry { length: gate.gives(taken), cost: a.cost + b.cost, taken }
}

fn equal(a: &Table, b: &Table) -> Table {
    let partner = |entry: &Entry| b.binary_search_by_key(&entry.length, |other| other.length).ok();
    a.iter().filter_map(|entry| Some(pair(Gate::Equal, entry, &b[partner(entry)?]))).collect()
}

fn ordered(a: &Table, b: &Table) -> Table {
    let mut rest = b.iter().peekable();
    let mut cheapest: Option<&Entry> = None;
    let mut table = Vec::with_capacity(a.len());
    for first in a {
        while let Some(second) = rest.next_if(|second| second.length <= first.length) {
            cheapest = cheapest.filter(|best| best.cost <= second.cost).or(Some(second));
        }
        table.extend(cheapest.map(|second| pair(Gate::Ordered, first, second)));
    }
    table
}

fn add(a: &Table, b: &Table) -> Table {
    let mut entries: Vec<_> =
        a.iter().map(|entry| (0, entry)).chain(b.iter().map(|entry| (1, entry))).collect();
    entries.sort_by_key(|(_, entry)| entry.length);
    let mut cheapest: [Option<&Entry>; 2] = [None; 2];
    let mut table = Vec::with_capacity(entries.len());
    for (side, entry) in entries {
        if let Some(other) = cheapest[1 - side] {
            offer(
                &mut table,
                if side == 0 {
                    pair(Gate::Sum, entry, other)
                } else {
                    pair(Gate::Sum, other, entry)
                },
            );
        }
        cheapest[side] = cheapest[side].filter(|best| best.cost <= entry.cost).or(Some(entry));
    }
    table
}

/// Adds an entry that is at least as long as the last.
fn offer(table: &mut Table, entry: Entry) {
    match table.last_mut().filter(|last| last.length == entry.length) {
        Some(last) if entry.cost < last.cost => *last = entry,
        Some(_) => {}
        None => table.push(entry),
    }
}

fn multiply(a: &Table, b: &Table, budget: &Budget) -> Option<Table> {
    let slope =
        |table: &Table, at: usize| Some(table.get(at + 1)?.cost as i128 - table[at].cost as i128);
    let is_convex = |table: &Table| {
        table.windows(2).all(|two| two[1].length == two[0].length + 1)
            && (2..table.len()).all(|at| slope(table, at - 2) <= slope(table, at - 1))
    };
    let mut table = vec![pair(Gate::Product, a.first()?, b.first()?)];
    if is_convex(a) && is_convex(b) {
        let mut i = 0;
        let mut j = 0;
        while i + j + 2 < a.len() + b.len() {
            if slope(a, i).unwrap_or(i128::MAX) <= slope(b, j).unwrap_or(i128::MAX) {
                i += 1
            } else {
                j += 1
            }
            table.push(pair(Gate::Product, &a[i], &b[j]));
        }
        return Some(table);
    }
    let mut best = std::collections::BTreeMap::new();
    for first in a {
        if b.len() > 1000 && budget.is_spent() {
            return None;
        }
        for entry in b.iter().map(|second| pair(Gate::Product, first, second)) {
            let known: &mut Entry = best.entry(entry.length).or_insert(entry);
            *known = if entry.cost < known.cost { entry } else { *known };
        }
    }
    Some(best.into_values().collect())
}

/// From raw lengths to the lengths that a user can take.
fn shorten(raw: &Table, price: Cost, any_length: bool) -> Option<Table> {
    let to = |entry: &Entry, length: Length| Entry {
        length,
        cost: entry.cost + price * Cost::from(entry.length - length),
        ..*entry
    };
    if !any_length {
        let short = raw.iter().map(|entry| to(entry, 2)).min_by_key(|entry| entry.cost)?;
        return Some(
            [short]
                .into_iter()
                .chain(raw.iter().copied().filter(|entry| entry.length > 2))
                .collect(),
        );
    }
    let mut rest = raw.iter().rev().peekable();
    let mut best = *raw.last()?;
    let mut table = Vec::with_capacity(best.length as usize);
    for length in (2..=best.length).rev() {
        best = to(&best, length);
        best = rest
            .next_if(|entry| entry.length == length)
            .filter(|entry| entry.cost <= best.cost)
            .map_or(best, |entry| *entry);
        table.push(best);
    }
    table.reverse();
    Some(table)
}

fn drop_dominated(table: &mut Table, gain: Cost) {
    let mut least = Cost::MAX;
    table.retain(|entry| {
        let in_the_end = entry.cost + gain * Cost::from(entry.length);
        let pays = in_the_end < least;
        least = least.min(in_the_end);
        pays
    });
}
