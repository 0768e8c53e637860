//! The cheapest way to set some bits, given implications between them: a minimum cut.
//!
//! A bit that costs something to set is a source of flow, a bit that pays is a drain, and `a ⇒ b` is an
//! arc of unlimited capacity from `b` to `a`. After a maximum flow, the bits to set are those that can
//! still reach a drain. Among the cheapest answers, this one sets the fewest bits.
//!
//! Forced bits are propagated first, and what is left is solved one connected piece at a time.

use super::flow::Network;
use crate::base::Groups;

pub type Bit = u32;

#[derive(Clone)]
pub struct Closure {
    weights: Vec<i64>,
    implications: Vec<(Bit, Bit)>,
    /// The forced bits.
    values: Vec<Option<bool>>,
    is_contradictory: bool,
}

impl Closure {
    pub fn new(bits: usize) -> Self {
        Closure {
            weights: vec![0; bits],
            implications: Vec::new(),
            values: vec![None; bits],
            is_contradictory: false,
        }
    }

    pub fn add_bit(&mut self) -> Bit {
        self.weights.push(0);
        self.values.push(None);
        self.weights.len() as Bit - 1
    }

    /// What an answer costs.
    pub fn weight_of(&self, bits: &[bool]) -> i64 {
        self.weights.iter().zip(bits).filter(|pair| *pair.1).map(|pair| pair.0).sum()
    }

    /// The caller keeps the sum of all magnitudes within `i64`.
    pub fn charge(&mut self, bit: Bit, weight: i64) {
        self.weights[bit as usize] += weight;
    }

    /// It is not stored if the bits forced so far already satisfy it, so force them first.
    pub fn imply(&mut self, from: Bit, to: Bit) {
        if self.values[from as usize] != Some(false) && self.values[to as usize] != Some(true) {
            self.implications.push((from, to));
        }
    }

    pub fn force(&mut self, bit: Bit, value: bool) {
        self.is_contradictory |= self.values[bit as usize].replace(value) == Some(!value);
    }

    /// Clears each bit that costs something and that no open bit implies, and sets each that pays and implies no open
    /// bit. That may free its neighbours in turn.
    fn settle_ends(
        &self,
        values: &mut [Option<bool>],
        implied: &Groups<Bit>,
        implying: &Groups<Bit>,
    ) {
        let pays = |bit: Bit| self.weights[bit as usize] < 0;
        // For each bit, how many open bits stand in its way.
        let mut obstacles = vec![0u32; values.len()];
        for &(from, to) in &self.implications {
            if values[from as usize].is_none() && values[to as usize].is_none() {
                obstacles[from as usize] += u32::from(pays(from));
                obstacles[to as usize] += u32::from(!pays(to));
            }
        }
        let is_free = |&bit: &Bit| values[bit as usize].is_none() && obstacles[bit as usize] == 0;
        let mut free: Vec<_> = (0..values.len() as Bit).filter(is_free).collect();
        while let Some(bit) = free.pop() {
            values[bit as usize] = Some(pays(bit));
            let neighbours = if pays(bit) { implying } else { implied };
            for &next in neighbours.of(bit as usize).iter().filter(|&&next| pays(next) == pays(bit))
            {
                if values[next as usize].is_none() {
                    obstacles[next as usize] -= 1;
                    free.extend((obstacles[next as usize] == 0).then_some(next));
                }
            }
        }
    }

    /// `None` if the forced bits contradict each other.
    pub fn solve(&self) -> Option<Vec<bool>> {
        let bits = self.weights.len();
        let pairs = self.implications.iter().copied();
        let implied = Groups::new(bits, pairs.clone().map(|(from, to)| (from as usize, to)));
        let implying = Groups::new(bits, pairs.map(|(from, to)| (to as usize, from)));

        let mut values = (!self.is_contradictory).then(|| self.values.clone())?;
        let follows = |&(from, to): &(Bit, Bit)| match (values[from as usize], values[to as usize])
        {
            (Some(true), _) => Some((to, true)),
            (_, Some(false)) => Some((from, false)),
            _ => None,
        };
        let mut work: Vec<_> = self.implications.iter().filter_map(follows).collect();
        while let Some((bit, value)) = work.pop() {
            match values[bit as usize].replace(value) {
                Some(earlier) if earlier != value => return None,
                Some(_) => {}
                None => {
                    let next = if value { &implied } else { &implying };
                    work.extend(next.of(bit as usize).iter().map(|&next| (next, value)));
                }
            }
        }

        self.settle_ends(&mut values, &implied, &implying);

        let mut network = Network::default();
        let mut position = vec![u32::MAX; bits];
        let mut piece = Vec::new();
        let mut arcs = Vec::new();
        for seed in 0..bits {
            if values[seed].is_some() {
                continue;
            }
            piece.clear();
            arcs.clear();
            position[seed] = 0;
            piece.push(seed);
            let mut visited = 0;
            while let Some(&bit) = piece.get(visited) {
                let neighbours = implied.of(bit).iter().map(|&to| (to, true));
                for (next, is_implied) in
                    neighbours.chain(implying.of(bit).iter().map(|&from| (from, false)))
                {
                    let next = next as usize;
                    if values[next].is_some() {
                        continue;
                    }
                    if position[next] == u32::MAX {
                        position[next] = piece.len() as u32;
                        piece.push(next);
                    }
                    if is_implied {
                        arcs.push((position[next], position[bit]));
                    }
                }
                visited += 1;
            }
            network.saturate(piece.iter().map(|&bit| self.weights[bit]), &arcs);
            for (index, &bit) in piece.iter().enumerate() {
                values[bit] = Some(network.reaches_drain(index));
            }
        }
        Some(values.into_iter().map(|value| value == Some(true)).collect())
    }
}
