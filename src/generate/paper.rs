//! The paper's example, its gadgets, and its reduction from the knapsack problem.
//!
//! Here it helps to think in *degrees*, a length less 1: a product's degree is the sum of its operands',
//! and with `k_m = 1` it costs that degree plus 2. So where `s` has degree `d`, `s^k` has degree `k·d`.

use crate::base::words::grouped;
use crate::base::{Error, limits};
use crate::ir::netlist::{Netlist, Op, Wire};

fn circuit(name: &'static str) -> Netlist {
    let mut netlist = Netlist::new(name);
    netlist.free_results = true;
    netlist
}

pub fn example() -> Netlist {
    let mut netlist = circuit("example");
    let [a, b, c, d, e, f] = ["a", "b", "c", "d", "e", "f"].map(|name| netlist.input(name));
    let mut named = |name, op, operands: [Wire; 2]| {
        let wire = netlist.push(op, &operands);
        netlist.rename(wire, name)
    };
    let s = named("s", Op::Add, [a, b]);
    let u = named("u", Op::Mul, [c, d]);
    let t = named("t", Op::Add, [e, f]);
    let left = named("left", Op::Mul, [s, u]);
    let right = named("right", Op::Add, [u, t]);
    let top = named("top", Op::Mul, [left, right]);
    netlist.output(top);
    netlist
}

/// `L(k)`: shortening `%s` by 1 shortens the result by `k`.
pub fn gadget(k: u64) -> Netlist {
    let mut netlist = circuit("gadget");
    let x = netlist.input("x");
    let s = netlist.square(x);
    netlist.rename(s, "s");
    let result = power(&mut netlist, s, k);
    netlist.output(result);
    netlist
}

/// `base^exponent`, by squarings and one product for each further bit. The exponent is at least 1.
fn power(netlist: &mut Netlist, base: Wire, exponent: u64) -> Wire {
    let squares = squarings(netlist, base, exponent.ilog2());
    let factors = squares.into_iter().enumerate().rev().filter(|(bit, _)| exponent >> bit & 1 == 1);
    factors.map(|(_, wire)| wire).reduce(|a, b| netlist.mul(a, b)).expect("some bit is set")
}

fn squarings(netlist: &mut Netlist, base: Wire, count: u32) -> Vec<Wire> {
    let mut squares = vec![base];
    (0..count as usize).for_each(|index| squares.push(netlist.square(squares[index])));
    squares
}

/// `L'(λ)`, which the paper omits: products that cost exactly `λ` more when `s` is one longer.
///
/// `j` squarings cost `2 + 4 + … + 2^j` more. Take as many as fit, and what remains is below `2^(j+1)`.
/// For each of its bits `b`, the product of `s^(2^b)` and a fresh value costs `2^b` more.
fn ballast(netlist: &mut Netlist, s: Wire, fresh: Wire, lambda: u64) {
    let count = (lambda + 2).ilog2() - 1;
    let rest = lambda + 2 - (2 << count);
    let squares = squarings(netlist, s, count);
    for (bit, &square) in squares.iter().enumerate() {
        if rest >> bit & 1 == 1 {
            let product = netlist.mul(square, fresh);
            netlist.output(product);
        } else if bit > 0 && bit == count as usize {
            netlist.output(square);
        }
    }
}

/// A circuit whose best placement leaves `%itemN` long exactly for a best set of items.
///
/// With `lᵢ` the degree of item `i`, 1 or 2, the product of all `itemᵢ^wᵢ` has degree `Σ wᵢ lᵢ`. It is added
/// to a value of degree `W + Σ wᵢ`, so the sum grows only when the long items weigh more than `W`. Squarings
/// after the sum make each unit of that dearer than any item is worth. `k_r` is then set above what a
/// relin could save anywhere else, and ballast on each item makes leaving it long save just its value.
pub fn knapsack(values: &[u64], weights: &[u64], capacity: u64) -> Result<Netlist, Error> {
    if values.len() != weights.len() {
        return Err(Error::new(format!(
            "there are {} values but {} weights",
            values.len(),
            weights.len()
        )));
    }
    let too_long = || {
        let limit = grouped(limits::LENGTH.into());
        Error::new(format!("this knapsack needs ciphertexts longer than the limit of {limit}"))
            .with_hint("keep the largest value times the total weight below about 100,000")
    };
    let best = values.iter().copied().max().unwrap_or(1);
    let total = weights.iter().sum::<u64>();
    let capacity = capacity.min(total);
    let mut netlist = circuit("knapsack");
    let fresh = netlist.input("x");
    let item = |index| {
        let square = netlist.square(fresh);
        netlist.rename(square, format!("item{index}"))
    };
    let items: Vec<_> = (0..values.len()).map(item).collect();
    let loads: Vec<_> = items
        .iter()
        .zip(weights)
        .map(|(&item, &weight)| power(&mut netlist, item, weight))
        .collect();
    let load = loads
        .into_iter()
        .reduce(|a, b| netlist.mul(a, b))
        .ok_or_else(|| Error::new("there are no items"))?;
    let limit = power(&mut netlist, fresh, capacity + total);
    let sum = netlist.add(load, limit);
    netlist.rename(sum, "load");
    // These cost `2^(count + 1) - 2` for each unit of the sum's degree.
    let count = (best + 2).ilog2();
    let penalty = squarings(&mut netlist, sum, count)[count as usize];
    netlist.output(penalty);

    let at_most = sensitivity(&netlist, true);
    let within_capacity = sensitivity(&netlist, false);
    let others = (1..netlist.nodes.len())
        .filter(|&wire| !items.contains(&Wire(wire)))
        .map(|wire| at_most[wire] + 1);
    let own = items.iter().zip(values).map(|(item, value)| within_capacity[item.0] + value);
    let k_r = others.chain(own).max().unwrap_or(1);
    if (k_r + 2).max((2 * total) << count) >= limits::LENGTH.into() {
        return Err(too_long());
    }
    for (&item, value) in items.iter().zip(values) {
        ballast(&mut netlist, item, fresh, k_r - within_capacity[item.0] - value);
    }
    netlist.prices = Some((1, k_r));
    Ok(netlist)
}

/// For each wire, how much more the products after it cost when it is one longer.
fn sensitivity(netlist: &Netlist, through_sums: bool) -> Vec<u64> {
    let mut costs = vec![0; netlist.nodes.len()];
    for (index, node) in netlist.nodes.iter().enumerate().rev() {
        let onward = match node.op {
            Op::Square => 2 * (costs[index] + 1),
            Op::Mul => costs[index] + 1,
            _ if through_sums => costs[index],
            _ => 0,
        };
        node.operands().iter().for_each(|wire| costs[wire.0] += onward);
    }
    costs
}
