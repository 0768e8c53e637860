//! The best placement and the best bound that any solver has found for a circuit.

use super::circuit::{Circuit, Cost};
use super::cut;
use super::placement::Placement;
use crate::base::Length;

pub struct Best {
    pub placement: Option<Placement>,
    /// `Cost::MAX` while there is no placement.
    pub cost: Cost,
    pub bound: Cost,
}

impl Best {
    /// Starts from the cut, whose bound holds if nothing can be longer than 3.
    pub fn by_cut(circuit: &Circuit, longest: Length) -> Self {
        let cut = cut::solve(circuit);
        let mut best = Best {
            placement: None,
            cost: Cost::MAX,
            bound: if longest <= 3 { cut.bound } else { 0 },
        };
        best.offer(circuit, cut.placement.unwrap_or_else(|| Placement::all_short(circuit)));
        best
    }

    /// Takes the pieces of `candidate` that are legal and strictly cheaper.
    pub fn offer(&mut self, circuit: &Circuit, candidate: Placement) {
        match &mut self.placement {
            Some(placement) => placement.adopt(circuit, &candidate, 1),
            None => {
                self.cost = candidate.cost(circuit).unwrap_or(Cost::MAX);
                self.placement = (self.cost < Cost::MAX).then_some(candidate);
                return;
            }
        }
        self.cost = self
            .placement
            .as_ref()
            .and_then(|placement| placement.cost(circuit))
            .unwrap_or(Cost::MAX);
    }

    pub fn raise(&mut self, bound: Cost) {
        // A floating-point bound above a cost that was checked in integers is wrong, and proves nothing.
        debug_assert!(bound <= self.cost);
        if bound <= self.cost {
            self.bound = self.bound.max(bound);
        }
    }

    pub fn is_proved(&self) -> bool {
        self.cost == self.bound
    }
}
