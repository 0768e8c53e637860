//! Orders a modulus chain so that Lattigo's scales stay close to the one that HEIR takes them for.
//!
//! A rescale divides by a prime that is only near the scale. The *drift* of a value is the logarithm of its true scale
//! over the nominal one. A product adds the drifts of its factors, so each squaring doubles it. Lattigo knows the true
//! scales, but adds two values as if theirs were equal, and keeps the larger. The sum is then off by the difference of
//! the drifts: 2⁻²² at first, and 2⁻⁶ after 16 squarings.
//!
//! So each level, from the top down, gets the prime that best cancels the drift of what is rescaled there. If `x²` has
//! a drift of +3, the prime that is 2 above the scale leaves +1, where one that is 1 below would leave +4.
//!
//! The primes stay the same, and so do the modulus and its security.

use index_vec::{IndexVec, index_vec};

use crate::dialect::{KernelKind, Program, Role, Scales, Scaling};
use crate::ir::{Ir, OpId, ValueId};

/// The chain in its new order, or as it is unless that makes the sums more exact. The first prime stays first.
pub fn ordered(program: &Program, chain: &[u64], scale_bits: u32) -> Vec<u64> {
    let scales = program.scales();
    let excess = |prime: u64| excess(prime, scale_bits);
    let follow =
        |primes: &[u64]| Drifts::of(program, &scales, primes.iter().copied().map(excess).collect());
    let given = follow(chain);
    let mut primes = chain.to_vec();
    // A level that only kernels spend takes a prime that is left over, since a kernel makes up for it.
    let (rescaling, spare): (Vec<_>, Vec<_>) =
        (1..primes.len()).rev().partition(|&level| !given.rescaled[level].is_empty());
    let levels = [rescaling.as_slice(), spare.as_slice()].concat();
    for (place, &level) in rescaling.iter().enumerate() {
        // What is rescaled at a level depends only on the primes above it, which are settled.
        let drifts = &follow(&primes).rescaled[level];
        let wanted = drifts.iter().sum::<f64>() / drifts.len() as f64;
        let distance = |other: &usize| (excess(primes[*other]) - wanted).abs();
        let open = levels[place..].iter().copied();
        let nearest = open.min_by(|a, b| distance(a).total_cmp(&distance(b)));
        primes.swap(level, nearest.expect("the level's own prime is open"));
    }
    if follow(&primes).error < given.error { primes } else { chain.to_vec() }
}

/// The drift that a rescale by this prime takes away.
pub fn excess(prime: u64, scale_bits: u32) -> f64 {
    (prime as f64 / f64::from(scale_bits).exp2()).ln()
}

/// One walk through the program. A loop's body counts once.
struct Drifts {
    of_value: IndexVec<ValueId, f64>,
    /// By level: the drifts of the values that are rescaled there.
    rescaled: Vec<Vec<f64>>,
    /// The squares of the differences in all sums, added up.
    error: f64,
}

impl Drifts {
    /// `excesses` has the drift that each level's prime takes away.
    fn of(program: &Program, scales: &Scales, excesses: Vec<f64>) -> Self {
        let ir = &program.ir;
        let mut drifts = Drifts {
            of_value: index_vec![0.0; ir.values.len()],
            rescaled: vec![Vec::new(); excesses.len()],
            error: 0.0,
        };
        for op in ir.walk(Ir::ROOT) {
            let operands = || ir.operands(op).map(|value| drifts.of_value[value]);
            let first = operands().next().unwrap_or(0.0);
            let drift = match program.scaling(op) {
                Scaling::Product => operands().sum(),
                Scaling::Keeps if matches!(program.role(op), Role::Add | Role::Sub) => {
                    let second = operands().next_back().unwrap_or(0.0);
                    drifts.error += (first - second).powi(2);
                    first.max(second)
                }
                Scaling::Rescale => {
                    let level = scales.states[ir.result(op)].level as usize + 1;
                    let Some(excess) = excesses.get(level) else { continue };
                    drifts.rescaled[level].push(first);
                    first - excess
                }
                // These are told what scale to give.
                Scaling::Fresh => 0.0,
                Scaling::Kernel(kernel) if matches!(kernel.kind, KernelKind::Series { .. }) => 0.0,
                _ => {
                    drifts.cross_regions(program, op);
                    let mut secrets = program.ciphertext_operands(op);
                    secrets.next().map_or(0.0, |value| drifts.of_value[value])
                }
            };
            ir.ops[op].results.iter().for_each(|result| drifts.of_value[result] = drift);
        }
        drifts
    }

    /// A loop hands its starts to its body, and a yield hands its operands to the op around it.
    fn cross_regions(&mut self, program: &Program, op: OpId) {
        let ir = &program.ir;
        if program.role(op) == Role::For {
            for carried in program.carried(op) {
                self.of_value[carried.argument] = self.of_value[ir.uses[carried.initial].value];
            }
        } else if let (Role::Yield, Some(parent)) = (program.role(op), ir.parent(op)) {
            for (result, yielded) in ir.ops[parent].results.iter().zip(ir.operands(op)) {
                self.of_value[result] = self.of_value[yielded];
            }
        }
    }
}
