//! IR → flow. The input's relins, rescales, drops and upscales are looked through, and so is an op that
//! computes the same as an earlier one.

mod gates;
mod loops;
mod parts;

use foldhash::{HashMap, HashSet};
use index_vec::{IndexVec, index_vec};
use indexmap::IndexSet;

use super::flow::{Flow, Lengths, Node, NodeId, Pin, Take};
use super::heights::Order;
use crate::dialect::{Dialect, Effect, Program, Recipe, Role, Scales, Scaling, Type, Work};
use crate::ir::{BlockId, Fault, Ir, OpId, Site, UseId, ValueId};
use crate::passes::job::Job;
use crate::target::{Target, Unequal};
pub use gates::Gate;
use loops::Span;

/// One function, or the ops outside all functions, or all functions whose calls hold bootstraps.
#[derive(Default)]
pub struct Unit {
    pub flow: Flow,
    /// The least level that its fresh ciphertexts need.
    pub depth: u32,
    /// Whether its heights count from its own results, because it is called.
    pub is_callee: bool,
    /// The input's management ops, relins and twins, with the node that each is a version of.
    pub copies: Vec<(NodeId, OpId)>,
    pub kept: Vec<OpId>,
    /// The nodes that arrive from outside, with the level that the input gives them.
    pub arrivals: Vec<(NodeId, u32)>,
    /// The results and the operands of bootstraps, each with the node that takes it.
    pub outlets: Vec<(UseId, NodeId)>,
    /// Inner loops before those around them.
    pub gates: Vec<Gate>,
}

/// What the input's levels count for.
#[derive(Clone, Copy)]
pub enum Reading<'s> {
    /// They are kept where they cannot be planned.
    Managed(&'s Scales),
    /// For nothing: it is plain arithmetic.
    Plain,
    /// The same, and a loop that spends levels gets a [`Gate`].
    Loops,
    /// The same, and its bootstraps are looked through. A call that spends more than this depth gets gates too.
    Bootstraps(u32),
}

/// `Err` says why the levels cannot be placed anew.
pub fn lower(program: &Program, reading: Reading, job: &Job) -> Result<Vec<(Unit, Order)>, Fault> {
    let mut lowering = Lowering {
        program,
        reading,
        target: &job.target,
        recipes: job.options.merges_twins.then(HashMap::default),
        nodes: index_vec![None; program.ir.values.len()],
        depths: HashMap::default(),
        sent: HashMap::default(),
        spending: HashSet::default(),
        loops: Vec::new(),
        gated: match reading {
            Reading::Plain | Reading::Loops => program.bootstrapping_callees(),
            Reading::Managed(_) | Reading::Bootstraps(_) => HashSet::default(),
        },
        call_gates: HashMap::default(),
        unit: Unit::default(),
    };
    let mut units = Vec::new();
    let mut joined = Vec::new();
    for function in program.units() {
        if !lowering.joins(function) {
            let unit = lowering.settled_unit(&[function])?;
            if !lowering.is_too_deep_to_call(&unit.0) {
                lowering.depths.extend(function.map(|function| (function, unit.0.depth)));
                units.push(unit);
                continue;
            }
        }
        lowering
            .gated
            .extend(function.filter(|&function| !program.calls.callers(function).is_empty()));
        joined.push(function);
    }
    if !joined.is_empty() {
        units.push(lowering.settled_unit(&joined)?);
    }
    Ok(units)
}

struct Lowering<'p> {
    program: &'p Program,
    reading: Reading<'p>,
    target: &'p Target,
    nodes: IndexVec<ValueId, Option<NodeId>>,
    /// `None` if twins are to stay.
    recipes: Option<HashMap<Recipe, NodeId>>,
    /// What each function spends.
    depths: HashMap<OpId, u32>,
    /// What each function sends out, by itself or by its calls.
    sent: HashMap<OpId, IndexSet<UseId>>,
    /// The loops that are known to spend levels.
    spending: HashSet<OpId>,
    /// The unit's other loops.
    loops: Vec<Span>,
    /// The callees that hold bootstraps, or will.
    gated: HashSet<OpId>,
    /// The gate for the arguments of each of those. The next one is for its results.
    call_gates: HashMap<OpId, usize>,
    unit: Unit,
}

const SINGLE: Node = Node {
    value: None,
    pin: Pin::Free,
    double: Some(false),
    long: Some(false),
    work: Work::Move,
    repeats: 0,
};
const OPEN: Node = Node { double: None, long: None, ..SINGLE };

impl<'p> Lowering<'p> {
    /// Which loops spend levels shows only once they are lowered. The unit is then lowered again, with those known.
    fn settled_unit(&mut self, functions: &[Option<OpId>]) -> Result<(Unit, Order), Fault> {
        loop {
            let known = self.spending.len();
            self.recipes.iter_mut().for_each(|recipes| *recipes = HashMap::default());
            functions.iter().try_for_each(|&function| self.unit(function))?;
            let mut unit = std::mem::take(&mut self.unit);
            let order = Order::of(&unit.flow);
            let sinks = order.sinking(&unit.flow);
            let spending = self.loops.drain(..).filter(|span| span.spends(&unit.flow, &sinks));
            self.spending.extend(spending.map(|span| span.op));
            if self.spending.len() > known {
                continue;
            }
            if let Some(node) = sinks.position(|&sinks| sinks) {
                let site = unit.flow.nodes[node].value.map_or(Site::Nowhere, Site::Value);
                let message = "this value loses levels from call to call, but a function that bootstraps is called at one level";
                return Err(Fault::new(site, message)
                    .hint("use `--max-depth`, which places the bootstraps anew"));
            }
            unit.depth = order.depth(&unit.flow);
            return Ok((unit, order));
        }
    }

    fn given(&self) -> Option<&'p Scales> {
        match self.reading {
            Reading::Managed(given) => Some(given),
            _ => None,
        }
    }

    fn unit(&mut self, function: Option<OpId>) -> Result<(), Fault> {
        let program = self.program;
        let Some(function) = function else { return self.block(Ir::ROOT) };
        let Some(body) = program.ir.body(function).filter(|_| self.has_ciphertexts(function))
        else {
            return Ok(());
        };
        self.unit.is_callee =
            !program.calls.callers(function).is_empty() && !self.gated.contains(&function);
        if self.holds_function(function) {
            return Err(Fault::new(Site::Op(function), "this function holds another")
                .hint("move that to a module"));
        } else if self.unit.is_callee && self.given().is_some() {
            self.unit.kept.push(function);
            return Ok(());
        } else if program.ir.ops[function].blocks.len() > 1 || program.calls.is_recursive(function)
        {
            return Err(Fault::new(
                Site::Op(function),
                "this function jumps between blocks, or calls itself",
            )
            .hint("write its control flow with `scf` or `affine` ops"));
        }
        if self.gated.contains(&function) {
            return self.gated_callee(function, body);
        }
        for &arg in program.ir.blocks[body].args.iter().filter(|&&arg| program.is_ciphertext[arg]) {
            if program.decrypts(function) {
                // HEIR's helper gets a result where that leaves: as low as its room allows.
                let is_spared = program.annotated_level(arg) > Some(0);
                let room = program.boundary.headroom.max(is_spared.into());
                self.define(arg, Node { pin: Pin::At(room), ..SINGLE })?;
            } else {
                self.arrive(arg, program.arrives_double(function))?;
            }
        }
        self.block(body)
    }

    fn has_ciphertexts(&self, op: OpId) -> bool {
        self.program.ir.inside(op).any(|op| self.program.touches_ciphertext(op))
    }

    /// Whether a bound of the loop, or the condition of the branch, is a ciphertext.
    fn is_steered_by_ciphertext(&self, op: OpId) -> bool {
        let program = self.program;
        let is_loop = program.role(op) == Role::For;
        let op = &program.ir.ops[op];
        let carried = if is_loop { op.results.len() } else { 0 };
        let mut controls = op.operands.iter().take(op.operands.len() - carried);
        controls.any(|operand| program.takes_ciphertext(operand))
    }

    fn holds_function(&self, op: OpId) -> bool {
        self.program.ir.inside(op).skip(1).any(|inner| self.program.role(inner) == Role::Func)
    }

    fn block(&mut self, block: BlockId) -> Result<(), Fault> {
        self.program.ir.blocks[block].ops.iter().try_for_each(|&op| self.op(op))
    }

    fn op(&mut self, op: OpId) -> Result<(), Fault> {
        let program = self.program;
        let ir = &program.ir;
        match program.scaling(op) {
            scaling if scaling.manages() => self.look_through(op),
            Scaling::Keeps if program.role(op) == Role::Relin => self.look_through(op),
            Scaling::Product => self.compute(op, 1),
            Scaling::Kernel(kernel) => self.compute(op, kernel.levels),
            Scaling::Call(callee) if self.gated.contains(&callee) && self.has_ciphertexts(op) => {
                self.gated_call(op, callee)
            }
            Scaling::Keeps if ir.ops[op].results.len() == 1 => self.compute(op, 0),
            Scaling::Loop(_) | Scaling::Branch if self.is_steered_by_ciphertext(op) => {
                Err(Fault::new(Site::Op(op), "a ciphertext decides what this op runs")
                    .hint("compute both outcomes, and select by a product"))
            }
            Scaling::Loop(body) if !self.spending.contains(&op) => self.repeat(op, body),
            Scaling::Loop(body) if self.cuts() => self.gated_loop(op, body),
            Scaling::Branch => self.branch(op),
            Scaling::Enter(body) => self.enter(op, body),
            Scaling::Leave => self.leave(op),
            Scaling::Nothing => Ok(()),
            Scaling::Fresh if program.role(op) == Role::Conceal => {
                ir.ops[op].results.iter().try_for_each(|result| self.arrive(result, false))
            }
            Scaling::Fresh if program.takes_any_ciphertext(op) => self.bootstrap(op),
            _ if program.role(op) == Role::Module => {
                ir.ops[op].blocks.iter().try_for_each(|&block| self.block(block))
            }
            _ if !self.has_ciphertexts(op) => Ok(()),
            _ if self.holds_function(op) => {
                Err(Fault::new(Site::Op(op), "this op holds a function")
                    .hint("move that to a module"))
            }
            _ if program.role(op) == Role::IndirectCall => {
                Err(Fault::new(Site::Op(op), "what this call spends is not known")
                    .hint("call the function by its name"))
            }
            scaling => match self.given() {
                Some(given) => self.keep(op, given),
                None => self.plan_around(op, scaling),
            },
        }
    }

    fn look_through(&mut self, op: OpId) -> Result<(), Fault> {
        let node = self.node(self.program.ir.ops[op].operands.at(0))?;
        self.copy(op, node);
        Ok(())
    }

    fn copy(&mut self, op: OpId, node: NodeId) {
        self.nodes[self.program.ir.result(op)] = Some(node);
        self.unit.copies.push((node, op));
    }

    /// The node of an earlier op that computes the same. If there is none, the next node is taken to be this op's.
    fn twin(&mut self, op: OpId) -> Option<NodeId> {
        let nodes = &self.unit.flow.nodes;
        let original =
            |value: ValueId| self.nodes[value].and_then(|node| nodes[node].value).unwrap_or(value);
        let recipe = self.program.recipe(op, original)?;
        Some(*self.recipes.as_mut()?.entry(recipe).or_insert(nodes.next_idx()))
            .filter(|&node| node < nodes.len())
    }

    fn compute(&mut self, op: OpId, spends: u32) -> Result<(), Fault> {
        if let Some(node) = self.twin(op) {
            self.copy(op, node);
            return Ok(());
        }
        let program = self.program;
        let passes =
            |work| if self.target.takes_long(work) { Lengths::Equal } else { Lengths::Short };
        let (work, long, lengths) = match program.effect(op) {
            Effect::Product(_) => (Work::Mul, Some(true), [Lengths::Short; 2]),
            Effect::Square(_) => (Work::Square, Some(true), [Lengths::Short; 2]),
            Effect::Sum(_, work) => match self.target.unequal(work) {
                Unequal::Allowed => (work, None, [Lengths::Passes; 2]),
                Unequal::LongerFirst => (work, None, [Lengths::Equal, Lengths::Passes]),
                Unequal::Refused => (work, None, [Lengths::Equal; 2]),
            },
            Effect::Keep(_, work) => (work, None, [passes(work); 2]),
            Effect::Short(work) => (work, Some(false), [Lengths::Short; 2]),
            _ => (Work::Move, Some(false), [Lengths::Short; 2]),
        };
        // HEIR can put a ciphertext among plaintexts only at the scale that it encrypts with.
        let only_single = matches!(program.effect(op), Effect::Short(Work::Move));
        if only_single {
            self.may_encrypt_plaintext(op)?;
        }
        let is_product = spends > 0 && !matches!(work, Work::Kernel(_));
        let double = match program.adds_at_double_scale(op) {
            true => Some(true),
            false => (spends > 0 || only_single).then_some(is_product),
        };
        let node = self.define(program.ir.result(op), Node { double, long, work, ..SINGLE })?;
        for (index, operand) in program.ir.ops[op].operands.iter().enumerate() {
            self.take(operand, node, spends, lengths[index.min(1)])?;
        }
        Ok(())
    }

    fn branch(&mut self, op: OpId) -> Result<(), Fault> {
        let program = self.program;
        program.ir.ops[op].blocks.iter().try_for_each(|&block| self.block(block))?;
        for (result, yields) in program.merged(op).filter(|merged| program.is_ciphertext[merged.0])
        {
            let node = self.define(result, self.merge(yields)?)?;
            yields
                .into_iter()
                .try_for_each(|operand| self.take(operand, node, 0, Lengths::Equal))?;
        }
        Ok(())
    }

    /// A node that is one operand or the other. If one is a plaintext, it is encrypted fresh.
    fn merge(&self, operands: [UseId; 2]) -> Result<Node, Fault> {
        match operands.iter().find(|&&operand| !self.program.takes_ciphertext(operand)) {
            Some(&plain) => {
                self.may_encrypt_plaintext(self.program.ir.uses[plain].op).map(|()| SINGLE)
            }
            None => Ok(OPEN),
        }
    }

    fn may_encrypt_plaintext(&self, op: OpId) -> Result<(), Fault> {
        let message =
            "this makes a ciphertext of a plaintext, which HEIR may do at double scale here";
        let hint = "give HEIR `greedy-modulus-switch-before-first-mul=false`";
        let fault = || Fault::new(Site::Op(op), message).hint(hint);
        if self.program.boundary.double_arguments { Err(fault()) } else { Ok(()) }
    }

    fn enter(&mut self, op: OpId, body: BlockId) -> Result<(), Fault> {
        let ir = &self.program.ir;
        for (operand, &arg) in ir.ops[op].operands.iter().zip(&ir.blocks[body].args) {
            if self.program.takes_ciphertext(operand) {
                let outer = self.node(operand)?;
                let double = Some(self.unit.flow.nodes[outer].is_double());
                let inner = self.define(arg, Node { double, ..SINGLE })?;
                self.tie(outer, inner);
            }
        }
        self.block(body)?;
        let yields = ir.terminator(body).into_iter().flat_map(|exit| ir.ops[exit].operands.iter());
        for (result, operand) in ir.ops[op].results.iter().zip(yields) {
            if !self.program.takes_ciphertext(operand) {
                let message = "this is a plaintext, so the secret that it becomes has no level";
                return Err(Fault::new(Site::Use(operand), message)
                    .hint("yield only values that are computed from a secret"));
            }
            let node = self.define(result, SINGLE)?;
            self.take(operand, node, 0, Lengths::Short)?;
        }
        Ok(())
    }

    fn leave(&mut self, op: OpId) -> Result<(), Fault> {
        let program = self.program;
        let ir = &program.ir;
        if let Some(callee) = ir.parent(op).filter(|parent| self.gated.contains(parent)) {
            return self.gated_return(op, callee);
        }
        if program.role(op) == Role::Return { self.hand_out(op) } else { Ok(()) }
    }

    /// The op's operands are results. One that is a secret argument, only handed back, has all its levels anyway.
    fn hand_out(&mut self, op: OpId) -> Result<(), Fault> {
        let program = self.program;
        for operand in program.ir.ops[op].operands.iter() {
            let value = program.ir.uses[operand].value;
            let is_computed = program.made_by(value, Role::Generic).is_some();
            if self.can_convert(value) || is_computed || self.unit.is_callee {
                self.result(operand)?;
            }
        }
        Ok(())
    }

    fn result(&mut self, operand: UseId) -> Result<(), Fault> {
        let first = self.unit.flow.takes.len();
        self.outlet(operand)?;
        let takes = &mut self.unit.flow.takes[first..];
        takes.iter_mut().for_each(|take| take.is_loose = !self.unit.is_callee);
        Ok(())
    }

    fn bootstrap(&mut self, op: OpId) -> Result<(), Fault> {
        let ir = &self.program.ir;
        if matches!(self.reading, Reading::Bootstraps(_)) {
            return self.look_through(op);
        }
        self.outlet(ir.ops[op].operands.at(0))?;
        self.define(ir.result(op), Node { pin: Pin::Top, ..SINGLE }).map(drop)
    }

    /// A use after which the value's levels are of no more use.
    fn outlet(&mut self, operand: UseId) -> Result<(), Fault> {
        let room = if self.unit.is_callee { 0 } else { self.program.room(operand) };
        let sink = self.unit.flow.nodes.push(Node { pin: Pin::At(room), ..SINGLE });
        if !self.unit.is_callee && self.program.takes_ciphertext(operand) {
            self.unit.outlets.push((operand, sink));
        }
        self.take(operand, sink, 0, Lengths::Short)
    }

    fn arrive(&mut self, value: ValueId, is_double: bool) -> Result<(), Fault> {
        let node = self.define(value, Node { pin: Pin::Top, ..SINGLE })?;
        self.unit.flow.nodes[node].double = Some(is_double);
        let level = self.given().and_then(|given| given.states[value].level.try_into().ok());
        self.unit.arrivals.extend(level.map(|level| (node, level)));
        Ok(())
    }

    fn define(&mut self, value: ValueId, mut node: Node) -> Result<NodeId, Fault> {
        if !self.can_convert(value) {
            if node.double == Some(true) || self.program.type_of(value) == Some(Type::Memory) {
                return Err(cannot_convert(Site::Value(value)));
            }
            node.double = Some(false);
        }
        let repeats = self.program.repeats(value).unwrap_or(u64::MAX);
        let id = self.unit.flow.nodes.push(Node { value: Some(value), repeats, ..node });
        self.nodes[value] = Some(id);
        Ok(id)
    }

    /// A plaintext is no take.
    fn take(
        &mut self,
        operand: UseId,
        to: NodeId,
        spends: u32,
        lengths: Lengths,
    ) -> Result<(), Fault> {
        if !self.program.takes_ciphertext(operand) {
            return Ok(());
        }
        let from = self.node(operand)?;
        match (
            self.unit.flow.nodes[from].value.is_some_and(|value| self.can_convert(value)),
            spends,
        ) {
            (true, _) => self.unit.flow.takes.push(Take {
                from,
                to,
                operand: Some(operand),
                spends,
                lengths,
                is_loose: false,
            }),
            (false, 0) => self.tie(from, to),
            (false, _) => return Err(cannot_convert(Site::Use(operand))),
        }
        Ok(())
    }

    fn tie(&mut self, a: NodeId, b: NodeId) {
        let half = |from, to| Take {
            from,
            to,
            operand: None,
            spends: 0,
            lengths: Lengths::Equal,
            is_loose: false,
        };
        self.unit.flow.takes.extend([half(a, b), half(b, a)]);
    }

    fn node(&self, operand: UseId) -> Result<NodeId, Fault> {
        let node = self.nodes[self.program.ir.uses[operand].value];
        node.ok_or_else(|| {
            Fault::new(Site::Use(operand), "it is not clear where this ciphertext comes from")
        })
    }

    /// Whether a management op can take the value.
    fn can_convert(&self, value: ValueId) -> bool {
        match self.program.type_of(value) {
            Some(Type::Secret | Type::Container(_) | Type::Memory) => false,
            None => self.program.dialect == Dialect::Fhe,
            Some(_) => true,
        }
    }
}

fn cannot_convert(site: Site) -> Fault {
    Fault::new(site, "no rescale or drop can take a value of this type")
        .hint("keep ciphertexts out of memory and of containers")
}
