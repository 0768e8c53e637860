//! Checks the levels and scales of a CKKS program as it is written. It knows nothing of heights or plans.
//!
//! - Two ciphertext operands have one level, and those of anything but a product have one scale.
//! - A product and an upscale take single scales, and a rescale takes a double one.
//! - A double scale needs a level left, for the rescale that ends it.
//! - Results, and what a call, a kernel or a bootstrap takes, have single scale.
//! - A result has the room that was asked for, or that the input gave it.
//! - Both branches of an `if` yield one level and one scale.
//! - A loop yields the scale that it started with. If it spends levels, all that meet in it spend them alike.
//! - All calls of a function that bootstraps are at one level.
//! - HEIR's annotations state the true levels.

use foldhash::{HashMap, HashSet};

use crate::dialect::{Annotation, Dialect, Program, Role, Scales, Scaling, State};
use crate::ir::{BlockId, Fault, Ir, OpId, Site, UseId, ValueId};

const HINT: &str = "`relin-opt --levels` places the rescales and drops anew";

/// Each op that breaks a rule, with the first rule that it breaks.
pub fn violations<'p>(
    program: &'p Program,
    scales: &'p Scales,
) -> impl Iterator<Item = (OpId, Fault)> + 'p {
    let computed = program
        .ir
        .walk(Ir::ROOT)
        .filter(|&op| program.dialect == Dialect::Heir && program.role(op) == Role::Generic);
    let ops = computed.flat_map(|op| program.ir.walk(program.ir.ops[op].blocks[0]));
    let values =
        ops.flat_map(|op| program.ir.operands(op).chain(program.ir.ops[op].results.iter()));
    let levels = values
        .filter(|&value| program.is_ciphertext[value])
        .map(|value| scales.states[value].level);
    let rules = Rules {
        program,
        scales,
        bootstrapping: program.bootstrapping_callees(),
        bottom: levels.min().unwrap_or(0),
    };
    let broken = program.ir.walk(Ir::ROOT).filter_map(move |op| Some((op, rules.op(op).err()?)));
    let secret = program
        .annotations()
        .take_while(|_| program.dialect == Dialect::Heir)
        .filter(|annotation| program.is_ciphertext[annotation.value]);
    let untrue = secret.filter_map(|Annotation { attr, op, value }| {
        let stated = program.mgmt(program.ir.attrs[attr].value)?.level?;
        let actual = scales.states[value].level;
        let fault = || {
            Fault::new(Site::Op(op), format!("this says level {stated}, but the level is {actual}"))
        };
        (i64::from(stated) != actual).then(|| (op, fault()))
    });
    broken.chain(untrue).map(|(op, fault)| (op, fault.hint(HINT)))
}

struct Rules<'p> {
    program: &'p Program,
    scales: &'p Scales,
    /// The level that will be 0 when the program runs: HEIR counts from the lowest that it has.
    bottom: i64,
    bootstrapping: HashSet<OpId>,
}

impl Rules<'_> {
    fn op(&self, op: OpId) -> Result<(), Fault> {
        let program = self.program;
        match program.scaling(op) {
            Scaling::Product | Scaling::Upscale => {
                self.all_have_power(op, 1)?;
                self.all_agree(op)?;
                self.scale_fits(op)
            }
            Scaling::Call(callee) if self.bootstrapping.contains(&callee) => {
                self.all_have_power(op, 1).and_then(|()| self.all_fit(op, callee))
            }
            Scaling::Kernel(_) => self.all_have_power(op, 1),
            Scaling::Call(_) => self.all_have_power(op, 1).and_then(|()| self.all_agree(op)),
            Scaling::Keeps if program.adds_at_double_scale(op) => self.all_have_power(op, 2),
            Scaling::Keeps => self.all_agree(op),
            Scaling::Rescale => self.all_have_power(op, 2),
            Scaling::Leave => self.leave(op),
            Scaling::Fresh => self.all_have_power(op, 1).and_then(|()| self.all_have_room(op)),
            Scaling::Drop(_) | Scaling::DropAll => self.scale_fits(op),
            Scaling::Branch => program.merged(op).try_for_each(|(_, [a, b])| self.agree(a, b)),
            Scaling::Loop(body) => self.repeat(op, body),
            Scaling::Unknown if program.sends_out(op) => self.all_have_room(op),
            Scaling::Adjust | Scaling::Enter(_) | Scaling::Nothing | Scaling::Unknown => Ok(()),
        }
    }

    fn secret_operands(&self, op: OpId) -> impl Iterator<Item = UseId> + '_ {
        self.program.ir.ops[op]
            .operands
            .iter()
            .filter(|&operand| self.program.takes_ciphertext(operand))
    }

    fn state(&self, operand: UseId) -> State {
        self.scales.states[self.program.ir.uses[operand].value]
    }

    fn all_have_power(&self, op: OpId, power: u32) -> Result<(), Fault> {
        match self.secret_operands(op).find(|&operand| self.state(operand).power != power) {
            None => Ok(()),
            Some(operand) => {
                let name = self.program.ir.name(op);
                let has = scale(self.state(operand).power);
                Err(Fault::new(
                    Site::Use(operand),
                    format!("this has {has}, but `{name}` needs {}", scale(power)),
                ))
            }
        }
    }

    /// A function that bootstraps is written for one level of each argument, unless it only bootstraps that.
    fn all_fit(&self, call: OpId, callee: OpId) -> Result<(), Fault> {
        let program = self.program;
        let ir = &program.ir;
        let arguments = &ir.blocks[ir.ops[callee].blocks[0]].args;
        let pairs = ir.ops[call].operands.iter().zip(arguments);
        for (operand, &argument) in pairs.filter(|&(operand, _)| program.takes_ciphertext(operand))
        {
            let [has, needs] =
                [self.state(operand), self.scales.states[argument]].map(|state| state.level);
            let relies = |op| {
                program.role(op) != Role::Bootstrap
                    && ir.operands(op).any(|value| value == argument)
            };
            if has != needs && ir.inside(callee).any(relies) {
                let message = format!(
                    "this value is at level {has}, but the function bootstraps, and is written for level {needs}"
                );
                return Err(Fault::new(Site::Use(operand), message));
            }
        }
        Ok(())
    }

    fn all_agree(&self, op: OpId) -> Result<(), Fault> {
        let mut operands = self.secret_operands(op);
        let Some(first) = operands.next() else { return Ok(()) };
        operands.try_for_each(|other| self.agree(first, other))
    }

    fn agree(&self, first: UseId, second: UseId) -> Result<(), Fault> {
        let [a, b] = [first, second].map(|operand| self.state(operand));
        let message = if !self.program.takes_ciphertext(first)
            || !self.program.takes_ciphertext(second)
            || a == b
        {
            return Ok(());
        } else if a.level != b.level {
            format!("this is at level {}, but has to match level {}", b.level, a.level)
        } else {
            format!("this has {}, but has to match {}", scale(b.power), scale(a.power))
        };
        Err(Fault::new(Site::Use(second), message))
    }

    fn leave(&self, op: OpId) -> Result<(), Fault> {
        let program = self.program;
        let function = program.ir.parent(op).filter(|&parent| program.role(parent) == Role::Func);
        let Some(function) = function else { return self.all_have_power(op, 1) };
        // No op of HEIR's can take an argument that is only handed back.
        if !program.arrives_double(function) {
            self.all_have_power(op, 1)?;
        }
        if program.calls.callers(function).is_empty() { self.all_have_room(op) } else { Ok(()) }
    }

    fn all_have_room(&self, op: OpId) -> Result<(), Fault> {
        self.secret_operands(op).try_for_each(|operand| {
            let level = (self.state(operand).level - self.bottom).max(0);
            let room = self.program.room(operand);
            let message =
                || format!("this value is at level {level}, but needs a headroom of {room}");
            if level < room.into() {
                Err(Fault::new(Site::Use(operand), message()))
            } else {
                Ok(())
            }
        })
    }

    fn scale_fits(&self, op: OpId) -> Result<(), Fault> {
        match self.scales.states[self.program.ir.result(op)] {
            State { level: 0, power: 2.. } => Err(Fault::new(
                Site::Op(op),
                "this gives a double scale at level 0, where it cannot fit",
            )),
            _ => Ok(()),
        }
    }

    fn repeat(&self, op: OpId, body: BlockId) -> Result<(), Fault> {
        let program = self.program;
        let mut paces = Paces::default();
        for carried in
            program.carried(op).filter(|carried| program.takes_ciphertext(carried.yielded))
        {
            let first = self.scales.states[carried.argument];
            let second = self.state(carried.yielded);
            if first.power != second.power || first.level < second.level {
                let message = format!(
                    "this has {} at level {}, but the loop starts with {} at level {}",
                    scale(second.power),
                    second.level,
                    scale(first.power),
                    first.level
                );
                return Err(Fault::new(Site::Use(carried.yielded), message));
            }
            paces.0.extend(
                (first.level > second.level)
                    .then_some((carried.argument, first.level - second.level)),
            );
        }
        match program.trips(op) {
            _ if paces.0.is_empty() => Ok(()),
            Some(1) => Ok(()),
            Some(2..) => self.later_trips(op, body, paces),
            _ => Err(Fault::new(
                Site::Op(op),
                "this loop spends levels, so it has to be known to run",
            )),
        }
    }

    /// The first trip is checked like any other code. The later ones are legal too if all that meets has one pace.
    fn later_trips(&self, op: OpId, body: BlockId, mut paces: Paces) -> Result<(), Fault> {
        let program = self.program;
        let ir = &program.ir;
        let uneven = |operand| {
            let message =
                "from the second trip on, this is at another level than what it has to match";
            Fault::new(Site::Use(operand), message)
        };
        for inner in ir.walk(body) {
            let pace = |operand: UseId| paces.of(ir.uses[operand].value);
            let mut operands = self.secret_operands(inner);
            let first = operands.next().map_or(0, pace);
            let given: Vec<(ValueId, i64)> = match (program.scaling(inner), ir.parent(inner)) {
                (Scaling::Loop(_), _) => {
                    program.carried(inner).map(|c| (c.argument, pace(c.initial))).collect()
                }
                (Scaling::Fresh, _) => Vec::new(),
                (Scaling::Nothing, Some(parent))
                    if ir.terminator(ir.ops[inner].block) == Some(inner) =>
                {
                    let yields = ir.ops[inner].operands.iter();
                    let results =
                        ir.ops[parent].results.iter().zip(yields.clone().map(pace)).collect();
                    let partners =
                        self.partners(parent, inner).into_iter().map(|value| paces.of(value));
                    if let Some((operand, _)) =
                        yields.zip(partners).find(|&(operand, other)| pace(operand) != other)
                    {
                        return Err(uneven(operand));
                    }
                    results
                }
                _ => match operands.find(|&operand| pace(operand) != first) {
                    Some(operand) => return Err(uneven(operand)),
                    None => ir.ops[inner].results.iter().map(|result| (result, first)).collect(),
                },
            };
            paces.0.extend(
                given
                    .into_iter()
                    .filter(|_| ir.parent(inner) != Some(op) || ir.terminator(body) != Some(inner)),
            );
        }
        Ok(())
    }

    /// What the operands of a yield have to match: the loop's arguments, or what the first branch gave.
    fn partners(&self, parent: OpId, exit: OpId) -> Vec<ValueId> {
        let ir = &self.program.ir;
        match self.program.scaling(parent) {
            Scaling::Loop(_) => {
                self.program.carried(parent).map(|carried| carried.argument).collect()
            }
            _ if ir.ops[parent].blocks[0] == ir.ops[exit].block => Vec::new(),
            _ => ir.ops[parent].results.iter().collect(),
        }
    }
}

/// How many levels lower each value is on the next trip.
#[derive(Default)]
struct Paces(HashMap<ValueId, i64>);

impl Paces {
    fn of(&self, value: ValueId) -> i64 {
        self.0.get(&value).copied().unwrap_or(0)
    }
}

fn scale(power: u32) -> String {
    match power {
        1 => "a single scale".into(),
        2 => "a double scale".into(),
        _ => format!("the scale to the power of {power}"),
    }
}
