//! The applications that the paper names, and other workloads, at any size. Sizes are at least 1.

use indexmap::IndexMap;

use crate::base::words::count;
use crate::base::{Error, limits};
use crate::ir::netlist::{Netlist, Op, Wire};

pub fn too_large() -> Error {
    Error::new(format!(
        "this circuit would pass the limit of {}",
        count(limits::GENERATED_OPS, "op")
    ))
}

/// An empty circuit, if about the product of `sizes` ops are within the limit.
fn start(name: &'static str, sizes: &[usize]) -> Result<Netlist, Error> {
    let ops = sizes.iter().fold(1, |ops: usize, &size| ops.saturating_mul(size));
    if ops > limits::GENERATED_OPS { Err(too_large()) } else { Ok(Netlist::new(name)) }
}

fn inputs(netlist: &mut Netlist, stem: &str, count: usize) -> Vec<Wire> {
    (0..count).map(|index| netlist.input(format!("{stem}{index}"))).collect()
}

/// The gradient of one step of training, with data, labels and model all encrypted. The sigmoid is the
/// cubic `c0 + c1·z + c3·z³`, whose coefficients are plaintext arguments.
pub fn logistic(features: usize, samples: usize) -> Result<Netlist, Error> {
    let mut netlist = start("logistic", &[5, features + 2, samples])?;
    let model = inputs(&mut netlist, "w", features);
    let [c0, c1, c3] = ["c0", "c1", "c3"].map(|name| netlist.weight(name));
    let mut rows = Vec::new();
    for sample in 0..samples {
        let row = inputs(&mut netlist, &format!("x{sample}_"), features);
        let label = netlist.input(format!("y{sample}"));
        let z = netlist.dot(row.iter().copied().zip(model.iter().copied()));
        let square = netlist.square(z);
        let scaled = netlist.mul(z, c3);
        let odd = netlist.dot([(square, scaled), (z, c1)]);
        let sigmoid = netlist.add(odd, c0);
        rows.push((row, netlist.push(Op::Sub, &[sigmoid, label])));
    }
    for feature in 0..features {
        let gradient = netlist.dot(rows.iter().map(|(row, error)| (row[feature], *error)));
        netlist.output(gradient);
    }
    Ok(netlist)
}

/// Dense layers with plaintext weights, and a square after each but the last.
pub fn network(layers: &[usize]) -> Result<Netlist, Error> {
    if layers.len() < 2 {
        return Err(Error::new("a network needs at least two layers: its inputs and its outputs"));
    }
    let weights = layers.windows(2).fold(0, |sum: usize, two| sum.saturating_add(two[0] * two[1]));
    let mut netlist = start("network", &[3, weights])?;
    let mut values = inputs(&mut netlist, "x", layers[0]);
    for (layer, &width) in layers.iter().enumerate().skip(1) {
        let neuron = |neuron| {
            let weights: Vec<_> = (0..values.len())
                .map(|from| netlist.weight(format!("w{layer}_{neuron}_{from}")))
                .collect();
            let sum = netlist.dot(values.iter().copied().zip(weights));
            if layer + 1 < layers.len() { netlist.square(sum) } else { sum }
        };
        values = (0..width).map(neuron).collect();
    }
    netlist.outputs = values;
    Ok(netlist)
}

/// `x^254`, the inverse in GF(2⁸), of each byte: by way of the powers 2, 3, 12, 14, 15 and 240.
pub fn sbox(bytes: usize) -> Result<Netlist, Error> {
    let mut netlist = start("sbox", &[12, bytes])?;
    for x in inputs(&mut netlist, "x", bytes) {
        let x2 = netlist.square(x);
        let x3 = netlist.mul(x2, x);
        let x12 = (0..2).fold(x3, |power, _| netlist.square(power));
        let x14 = netlist.mul(x12, x2);
        let x15 = netlist.mul(x12, x3);
        let x240 = (0..4).fold(x15, |power, _| netlist.square(power));
        let x254 = netlist.mul(x240, x14);
        netlist.output(x254);
    }
    Ok(netlist)
}

/// Two encrypted square matrices, one ciphertext to an entry.
pub fn matmul(size: usize) -> Result<Netlist, Error> {
    let mut netlist = start("matmul", &[2, size, size, size])?;
    let [a, b] = ["a", "b"].map(|name| {
        (0..size)
            .map(|row| inputs(&mut netlist, &format!("{name}{row}_"), size))
            .collect::<Vec<_>>()
    });
    for (row, column) in a.iter().flat_map(|row| (0..size).map(move |column| (row, column))) {
        let entry = netlist.dot(row.iter().zip(&b).map(|(&left, right)| (left, right[column])));
        netlist.output(entry);
    }
    Ok(netlist)
}

/// Every monomial up to `degree`, each the product of its two halves, with plaintext coefficients.
pub fn polynomial(variables: usize, degree: usize) -> Result<Netlist, Error> {
    let choose = |terms: usize, step| {
        Some(terms.checked_mul(variables + step)? / step).filter(|&n| n <= limits::GENERATED_OPS)
    };
    let terms = (1..=degree).try_fold(1, choose).ok_or_else(too_large)?;
    let mut netlist = start("polynomial", &[terms, degree.max(4)])?;
    let inputs = inputs(&mut netlist, "x", variables);
    let mut monomials: IndexMap<Vec<usize>, Wire> =
        inputs.into_iter().enumerate().map(|(x, wire)| (vec![x], wire)).collect();
    let mut next = 0;
    while let Some(shorter) =
        monomials.get_index(next).map(|entry| entry.0.clone()).filter(|m| m.len() < degree)
    {
        for x in shorter[shorter.len() - 1]..variables {
            let monomial = [&shorter[..], &[x]].concat();
            let (left, right) = monomial.split_at(monomial.len() / 2);
            let wire = if left == right {
                netlist.square(monomials[left])
            } else {
                netlist.mul(monomials[left], monomials[right])
            };
            monomials.insert(monomial, wire);
        }
        next += 1;
    }
    let coefficients: Vec<_> =
        (0..=monomials.len()).map(|index| netlist.weight(format!("c{index}"))).collect();
    let sum = netlist.dot(monomials.values().copied().zip(coefficients[1..].iter().copied()));
    let value = netlist.add(sum, coefficients[0]);
    netlist.output(value);
    Ok(netlist)
}

/// `Σ aᵢ·bᵢ·cᵢ`: the simplest circuit that gains from length 4.
pub fn triples(terms: usize) -> Result<Netlist, Error> {
    let mut netlist = start("triples", &[6, terms])?;
    let [a, b, c] = ["a", "b", "c"].map(|stem| inputs(&mut netlist, stem, terms));
    let pairs: Vec<_> = (0..terms).map(|term| (netlist.mul(a[term], b[term]), c[term])).collect();
    let sum = netlist.dot(pairs);
    netlist.output(sum);
    Ok(netlist)
}

/// Operands come from the last `window` values, and the values that nothing uses are the results.
pub fn random(seed: u64, ops: usize, window: usize, products: u8) -> Result<Netlist, Error> {
    let mut netlist = start("random", &[ops])?;
    let mut random = fastrand::Rng::with_seed(seed);
    let mut values = inputs(&mut netlist, "x", ops.isqrt().clamp(2, 64));
    let mut unused = vec![false; values.len()];
    for _ in 0..ops {
        // Drawn as u32, so that a seed means the same on every machine.
        let [a, b] = [(); 2]
            .map(|()| values.len() - 1 - random.u32(..window.min(values.len()) as u32) as usize);
        values.push(match (random.u8(..100) < products, a == b) {
            (true, true) => netlist.square(values[a]),
            (true, false) => netlist.mul(values[a], values[b]),
            (false, _) => netlist.add(values[a], values[b]),
        });
        unused[a] = false;
        unused[b] = false;
        unused.push(true);
    }
    netlist.outputs =
        values.into_iter().zip(unused).filter(|value| value.1).map(|value| value.0).collect();
    Ok(netlist)
}
