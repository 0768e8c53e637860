//! The two plans that compilers use without an optimizer. Both hold each value as high as it can be, and drop one
//! only to meet another.
//!
//! *Eager* rescales every product at once. *Lazy* leaves a scale double for as long as all operands have it.

use super::flow::{Flow, Heights, Plan};

/// `None` if some pin asks for a double scale that this plan cannot give.
pub fn plan(flow: &Flow, heights: Heights, is_lazy: bool) -> Option<Plan> {
    let mut double = flow.table(is_lazy);
    // What a loop carries is single, since neither plan looks ahead to the yield.
    for take in flow.takes.iter().filter(|take| take.from >= take.to) {
        double[take.to] = false;
    }
    for (id, node) in flow.nodes.iter_enumerated() {
        double[id] = node.double.unwrap_or(double[id]);
    }
    for take in flow.takes.iter().filter(|take| flow.nodes[take.to].double.is_none()) {
        double[take.to] &= double[take.from];
    }
    let plan = Plan { heights, double, long: flow.table(false), drops_first: false };
    let can_be_met = flow.takes.iter().all(|take| {
        let has_room = take.height(&plan.heights) < plan.heights[take.from];
        plan.double[take.from] || !plan.takes_double(take) || has_room
    });
    can_be_met.then_some(plan)
}
