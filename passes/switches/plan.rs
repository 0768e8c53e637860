//! The level of each op, under one size of the primes.
//!
//! A pass forward switches each operand of a product or a rotation for as long as that is *free*: the noise falls by
//! nearly the whole prime. That gives the *early* levels, and the demand on the chain. A pass backward then lowers what
//! has budget to spare, so that it keeps only the switches that did lower its noise. That gives the *late* levels.
//!
//! The relins are placed afterwards. So the noise here is the worst that any place of theirs would give.

use index_vec::{IndexVec, index_vec};

use crate::evaluate::{Kind, StepId, Trace};
use crate::target::chains::{Demand, SPARE_BITS};
use crate::target::noise::{Model, Noise};
use crate::target::{Parameters, Scheme};

/// A switch is free if it loses no more than this of the budget.
const FREE_BITS: f64 = 1.0;
/// A switch is of use if it takes off this much noise.
const USEFUL_BITS: f64 = 0.25;

/// How to plan.
#[derive(Clone, Copy)]
pub struct Policy {
    /// Whether a long ciphertext may be switched. Its relin is then cheaper, but the switch is noisier.
    pub switches_long: bool,
    /// The share of a prime that a switch before a product may waste. In BGV a product squares what noise is left.
    pub waste: f64,
    /// Of each result, in levels.
    pub headroom: u32,
}

/// How many switches each op's operands have had, and each result when it leaves.
pub struct Levels {
    pub of_steps: IndexVec<StepId, u32>,
    pub of_outputs: Vec<u32>,
    /// How many of each result's last switches are too noisy for a long ciphertext.
    pub short_switches: Vec<u32>,
}

/// The pass forward.
struct Forward<'f> {
    trace: &'f Trace,
    model: &'f Model<'f>,
    policy: Policy,
    /// Of the steps that are no copies.
    states: IndexVec<StepId, State>,
}

#[derive(Clone, Copy)]
struct State {
    noise: Noise,
    spent: u32,
    may_be_long: bool,
}

impl Policy {
    pub fn all(scheme: Scheme, switches_long: bool, headroom: u32) -> impl Iterator<Item = Policy> {
        let wastes: &[f64] = if scheme == Scheme::Bgv { &[0.0, 0.5, 0.85] } else { &[0.0] };
        wastes.iter().map(move |&waste| Policy { switches_long, waste, headroom })
    }
}

/// With a measure of the time that serves to rank trials: how many heavy ops there are after each number of switches.
/// `None` if the demand is above so many bits.
pub fn demand(
    trace: &Trace,
    model: &Model,
    policy: Policy,
    most_bits: f64,
) -> Option<(Demand, Vec<u32>)> {
    let mut forward = Forward { trace, model, policy, states: IndexVec::new() };
    let mut demand = Demand::default();
    let mut heavy = Vec::new();
    for (id, step) in trace.steps.iter_enumerated() {
        let State { noise, spent, .. } = forward.step(id);
        demand.raise(model, model.needed_bits(noise), spent);
        if demand.bits > most_bits {
            return None;
        }
        if matches!(step.kind, Kind::Mul(..) | Kind::Rotate(..)) {
            heavy.resize(heavy.len().max(spent as usize + 1), 0);
            heavy[spent as usize] += 1;
        }
    }
    for &output in &trace.outputs {
        let state = forward.state(output);
        demand.raise(model, forward.needed_by_result(state), state.spent);
    }
    (demand.bits <= most_bits).then_some((demand, heavy))
}

/// The early levels and the late ones. `model` is that of the demand, and the parameters meet that.
pub fn levels(trace: &Trace, parameters: &Parameters, policy: Policy) -> [Levels; 2] {
    let model = &Model::new(parameters);
    let mut forward = Forward { trace, model, policy, states: IndexVec::new() };
    let early: IndexVec<StepId, _> =
        trace.steps.indices().map(|id| forward.step(id).spent.min(parameters.depth)).collect();
    let holds = |state: &State| {
        let spare = model.budget(state.noise, state.spent) + model.needed_bits(state.noise)
            - forward.needed_by_result(*state);
        state.spent <= parameters.depth && spare >= SPARE_BITS
    };
    let lowest = |own: State| {
        forward.versions(own).take_while(holds).last().unwrap_or(own).spent.min(parameters.depth)
    };
    let (mut of_outputs, mut short_switches) = (Vec::new(), Vec::new());
    for &output in &trace.outputs {
        let own = forward.state(output);
        let as_it_is = lowest(own);
        let noise = forward.shortened(own);
        let after_relin = lowest(State { noise, may_be_long: false, ..own }).max(as_it_is);
        of_outputs.push(after_relin);
        short_switches.push(after_relin - as_it_is);
    }
    let late = forward.late(&early, &of_outputs, parameters.depth);
    [early, late].map(|of_steps| Levels {
        of_steps,
        of_outputs: of_outputs.clone(),
        short_switches: short_switches.clone(),
    })
}

impl Forward<'_> {
    fn state(&self, step: StepId) -> State {
        self.states[self.trace.original(step)]
    }

    /// Steps are to be taken in their order.
    fn step(&mut self, id: StepId) -> State {
        let model = self.model;
        let step = &self.trace.steps[id];
        let wanted = step
            .kind
            .operands()
            .map(|operand| self.freely_switched(self.state(operand), &step.kind).spent);
        let spent = wanted.max().unwrap_or(0);
        let at = |operand: StepId| self.lowered(self.state(operand), spent);
        let short = |noise| State { noise, spent, may_be_long: false };
        let state = match step.kind {
            Kind::Input(_) => self.made_long(model.fresh(step.length), step.length, spent),
            Kind::Known(_) => short(Noise::NONE),
            Kind::Add(a, b) | Kind::Sub(a, b) => {
                let (a, b) = (at(a), at(b));
                State {
                    noise: model.sum(a.noise, b.noise),
                    spent,
                    may_be_long: a.may_be_long || b.may_be_long,
                }
            }
            Kind::Mul(a, b) => self.made_long(
                model.product([a, b].map(|factor| (self.shortened(at(factor)), 2))),
                3,
                spent,
            ),
            Kind::AddPlain(a, _) => State { noise: model.shifted(at(a).noise), ..at(a) },
            Kind::MulPlain(a, ref plaintext) => {
                State { noise: model.scaled(at(a).noise, plaintext), ..at(a) }
            }
            Kind::Rotate(a, _) => short(model.key_switched(self.shortened(at(a)), 2)),
            _ => at(step.kind.operands().next().expect("any other step has an operand")),
        };
        self.states.push(state);
        state
    }

    /// Its relin may come at once, or only after some switches.
    fn made_long(&self, noise: Noise, length: u32, spent: u32) -> State {
        let noise = if length > 2 { self.model.key_switched(noise, length) } else { noise };
        State { noise, spent, may_be_long: length > 2 && self.policy.switches_long }
    }

    fn shortened(&self, state: State) -> Noise {
        if state.may_be_long { self.model.key_switched(state.noise, 3) } else { state.noise }
    }

    fn needed_by_result(&self, state: State) -> f64 {
        self.model.needed_bits(self.shortened(state))
            + f64::from(self.policy.headroom) * self.model.bits_of_a_level()
    }

    /// The state itself, and then after each further switch.
    fn versions(&self, state: State) -> impl Iterator<Item = State> + '_ {
        std::iter::successors(Some(state), |&state| {
            let noise = self.model.switched(
                state.noise,
                if state.may_be_long { 3 } else { 2 },
                state.spent,
            );
            Some(State { noise, spent: state.spent + 1, ..state })
        })
    }

    fn lowered(&self, state: State, spent: u32) -> State {
        if state.spent >= spent {
            return state;
        }
        self.versions(state)
            .find(|version| version.spent == spent)
            .expect("there is no last version")
    }

    /// As an operand of this step.
    fn freely_switched(&self, mut state: State, user: &Kind) -> State {
        let waste = match user {
            Kind::Mul(..) => self.policy.waste,
            Kind::MulPlain(..) | Kind::Rotate(..) => 0.0,
            _ => return state,
        };
        let used = |state: State| match user {
            Kind::Rotate(..) => self.model.key_switched(self.shortened(state), 2).deviation,
            Kind::Mul(..) => self.shortened(state).deviation,
            _ => state.noise.deviation,
        };
        loop {
            let prime = self.model.next_prime_bits(state.spent);
            let least_gain = prime - FREE_BITS.max(waste * prime);
            if !(least_gain..f64::INFINITY).contains(&state.noise.deviation) {
                return state;
            }
            let next = self.lowered(state, state.spent + 1);
            if used(state) - used(next) < least_gain {
                return state;
            }
            state = next;
        }
    }

    /// How many of the switches down to this level lower the noise.
    fn useful(&self, step: StepId, spent: u32) -> u32 {
        let own = self.state(step);
        let pairs = self.versions(own).zip(self.versions(own).skip(1));
        let helps = |(from, to): &(State, State)| {
            to.spent <= spent && from.noise.deviation - to.noise.deviation > USEFUL_BITS
        };
        pairs.take_while(helps).count() as u32
    }

    /// No op is above its early level, and none below a user's.
    fn late(
        &self,
        early: &IndexVec<StepId, u32>,
        of_outputs: &[u32],
        depth: u32,
    ) -> IndexVec<StepId, u32> {
        let trace = self.trace;
        let mut late = index_vec![depth; trace.steps.len()];
        let serve =
            |late: &mut IndexVec<StepId, u32>, operand: StepId, early_use: u32, late_use: u32| {
                let own = &mut late[trace.original(operand)];
                *own = late_use.saturating_sub(self.useful(operand, early_use)).min(*own);
            };
        for (&output, &spent) in trace.outputs.iter().zip(of_outputs) {
            serve(&mut late, output, spent, spent);
        }
        for (id, step) in
            trace.steps.iter_enumerated().rev().filter(|&(id, _)| trace.original(id) == id)
        {
            let noise = self.states[id].noise;
            while late[id] > early[id] && self.model.budget(noise, late[id]) < SPARE_BITS {
                late[id] -= 1;
            }
            // The arguments arrive with all primes.
            if step.kind.operands().next().is_none() {
                late[id] = 0;
            }
            let own = late[id];
            step.kind.operands().for_each(|operand| serve(&mut late, operand, early[id], own));
        }
        late
    }
}
