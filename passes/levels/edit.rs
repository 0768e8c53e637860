//! Plan → edits. An op of the input that can make a wanted version stays where it is, and relins are left to the
//! relin pass.

use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};

use super::flow::{NodeId, Plan, Take};
use super::lower::Unit;
use super::versions::{Form, Step, Versions, Want};
use crate::base::Groups;
use crate::dialect::{Dialect, Mgmt, Program, Role, Scaling, text};
use crate::ir::{Attr, Editor, Edits, NewOp, OpId, Slot, UseId, ValueId};

pub fn edits(program: &Program, units: &[Unit], plans: &[Plan]) -> Edits {
    let mut writer = Writer {
        program,
        editor: Editor::new(&program.ir),
        order: program.ir.order(),
        stays: index_vec![false; program.ir.ops.len()],
        bases: program.ir.values.indices().collect(),
    };
    units.iter().zip(plans).for_each(|(unit, plan)| writer.unit(unit, plan));
    if program.dialect == Dialect::Heir {
        writer.annotate_arrivals(units, plans);
    }
    writer.editor.finish()
}

struct Writer<'p> {
    program: &'p Program,
    editor: Editor<'p>,
    order: IndexVec<OpId, u32>,
    /// Which of the input's copies do.
    stays: IndexVec<OpId, bool>,
    /// Each value, or for a relin's result the value that it shortens.
    bases: IndexVec<ValueId, ValueId>,
}

impl Writer<'_> {
    fn unit(&mut self, unit: &Unit, plan: &Plan) {
        let program = self.program;
        let ir = &program.ir;
        let flow = &unit.flow;
        let is_relin = |op| program.role(op) == Role::Relin;
        for &(_, relin) in unit.copies.iter().filter(|copy| is_relin(copy.1)) {
            self.bases[ir.result(relin)] = self.bases[ir.uses[ir.ops[relin].operands.at(0)].value];
        }
        let uses =
            flow.takes.iter().filter_map(|take| Some((take.from.index(), (take, take.operand?))));
        let uses = Groups::new(flow.nodes.len(), uses);
        let existing =
            Groups::new(flow.nodes.len(), unit.copies.iter().map(|&(node, op)| (node.index(), op)));
        for (id, node) in flow.nodes.iter_enumerated() {
            let uses = uses.of(id.index());
            if let Some(value) = node.value {
                self.serve(value, versions(plan, id, uses), uses, existing.of(id.index()));
            }
        }
        for &(node, op) in &unit.copies {
            if is_relin(op) {
                let base = self.bases[ir.result(op)];
                let base_stays = ir.values[base].op.is_some_and(|op| self.stays[op]);
                self.stays[op] = base_stays || Some(base) == flow.nodes[node].value;
            }
            if !self.stays[op] {
                self.editor.erase(op);
            }
        }
    }

    fn serve(
        &mut self,
        value: ValueId,
        versions: Versions,
        uses: &[(&Take, UseId)],
        existing: &[OpId],
    ) {
        let ir = &self.program.ir;
        let mut first_use = vec![u32::MAX; versions.steps.len() + 1];
        for (&version, &(_, operand)) in versions.served.iter().zip(uses) {
            first_use[version] = first_use[version].min(self.order[ir.uses[operand].op]);
        }
        for (index, &(_, from)) in versions.steps.iter().enumerate().rev() {
            first_use[from] = first_use[from].min(first_use[index + 1]);
        }
        // The input's ops in the value's own block: by what they do, the last one first, and its relins by their bases.
        let mut idle: HashMap<Step, Vec<OpId>> = HashMap::default();
        let mut relins = HashMap::default();
        for &op in existing.iter().rev().filter(|&&op| ir.ops[op].block == ir.values[value].block) {
            step_of(self.program.scaling(op))
                .into_iter()
                .for_each(|step| idle.entry(step).or_default().push(op));
            relins.extend(
                (self.program.role(op) == Role::Relin).then(|| (self.bases[ir.result(op)], op)),
            );
        }
        // Each version, and the place in the input after which it stands.
        let mut made = vec![(value, None)];
        for (&(step, from), &first_use) in versions.steps.iter().zip(&first_use[1..]) {
            let (source, after) = made[from];
            let fits = |op: OpId| Some(self.order[op]) > after && self.order[op] < first_use;
            let reused = idle.get_mut(&step).and_then(|ops| ops.pop_if(|op| fits(*op)));
            // A new op goes below the source's relin, which can then serve it.
            made.push(match (reused, relins.get(&source).copied().filter(|&relin| fits(relin))) {
                (Some(op), _) => {
                    self.stays[op] = true;
                    self.point(ir.ops[op].operands.at(0), source);
                    (ir.result(op), Some(self.order[op]))
                }
                (None, Some(relin)) => {
                    (self.insert(step, ir.result(relin), value), Some(self.order[relin]))
                }
                (None, None) => (self.insert(step, source, value), after),
            });
        }
        for (&version, &(_, operand)) in versions.served.iter().zip(uses) {
            self.point(operand, made[version].0);
        }
    }

    /// An operand that is a relin of the right version stays so.
    fn point(&mut self, operand: UseId, to: ValueId) {
        if self.bases[self.program.ir.uses[operand].value] != to {
            self.editor.redirect(operand, to);
        }
    }

    /// `source` is a version of `value`.
    fn insert(&mut self, step: Step, source: ValueId, value: ValueId) -> ValueId {
        let dialect = self.program.dialect;
        let (name, suffix) = match (step, dialect) {
            (Step::Drop(_), Dialect::Fhe) => ("fhe.drop", "d"),
            (Step::Drop(_), Dialect::Heir) => ("mgmt.level_reduce", "d"),
            (Step::Rescale, Dialect::Fhe) => ("fhe.rescale", "s"),
            (Step::Rescale, Dialect::Heir) => ("mgmt.modreduce", "s"),
            (Step::Upscale, Dialect::Fhe) => ("fhe.upscale", "u"),
            (Step::Upscale, Dialect::Heir) => return self.insert_heir_upscale(source, value),
        };
        let mut attrs = Vec::new();
        if let Step::Drop(levels) = step {
            let key = if dialect == Dialect::Fhe { "by" } else { "levelToDrop" };
            attrs.push(self.attribute(key, &levels.to_string()));
        }
        attrs.extend(self.annotation(value));
        self.add(name, suffix, &[source], &attrs, (source, value))
    }

    fn insert_heir_upscale(&mut self, source: ValueId, value: ValueId) -> ValueId {
        let ir = &self.program.ir;
        let ty = ir.values[value].ty.map_or("", |ty| ir.text(ty));
        let annotation = self.annotation(value);
        let number = self.attribute("value", &text::splat(1, ty));
        let one = self.add("arith.constant", "one", &[], &[number], (source, value));
        let marked = self.add("mgmt.init", "i", &[one], annotation.as_slice(), (source, value));
        let name = if text::is_real(ty) { "arith.mulf" } else { "arith.muli" };
        self.add(name, "u", &[source, marked], annotation.as_slice(), (source, value))
    }

    fn add(
        &mut self,
        name: &str,
        suffix: &str,
        operands: &[ValueId],
        attrs: &[Attr],
        (after, model): (ValueId, ValueId),
    ) -> ValueId {
        let editor = &mut self.editor;
        let ty = editor.value(model).ty;
        let op = NewOp {
            name: editor.intern(name),
            operands,
            attrs,
            ty,
            model,
            suffix: editor.intern(suffix),
        };
        editor.insert(editor.after(after), op)
    }

    fn attribute(&mut self, key: &str, value: &str) -> Attr {
        Attr { slot: Slot::Op, key: self.editor.intern(key), value: self.editor.intern(value) }
    }

    /// That of the value, for a new version to start with.
    fn annotation(&mut self, value: ValueId) -> Option<Attr> {
        let annotation =
            self.program.annotation[value].filter(|_| self.program.dialect == Dialect::Heir)?;
        Some(self.attribute(Mgmt::KEY, &self.program.with_length(annotation, 2)))
    }

    /// The levels of all other values follow from these.
    fn annotate_arrivals(&mut self, units: &[Unit], plans: &[Plan]) {
        let program = self.program;
        let mut levels = HashMap::default();
        for (unit, plan) in units.iter().zip(plans) {
            let nodes = unit.flow.nodes.iter_enumerated();
            levels.extend(nodes.filter_map(|(id, node)| Some((node.value?, plan.level(id)))));
        }
        let arrives = |value: ValueId| {
            program.ir.values[value].op.is_none_or(|op| program.scaling(op) == Scaling::Fresh)
        };
        for annotation in program.annotations().filter(|annotation| arrives(annotation.value)) {
            if let Some(&level) = levels.get(&annotation.value) {
                let text = program.with_level(program.ir.attrs[annotation.attr].value, level);
                let text = self.editor.intern(&text);
                self.editor.set_attribute(annotation.op, annotation.attr, text);
            }
        }
    }
}

fn versions(plan: &Plan, node: NodeId, uses: &[(&Take, UseId)]) -> Versions {
    let want = |&(take, _): &(&Take, UseId)| {
        let double = plan.takes_double(take);
        let level = take.height(&plan.heights) + u32::from(double);
        Want { form: Form { level, double, long: plan.takes_long(take) }, is_loose: take.is_loose }
    };
    let held = Form { level: plan.level(node), double: plan.double[node], long: plan.long[node] };
    Versions::new(held, &uses.iter().map(want).collect::<Vec<_>>(), plan.drops_first)
}

fn step_of(scaling: Scaling) -> Option<Step> {
    match scaling {
        Scaling::Drop(levels) => Some(Step::Drop(levels)),
        Scaling::Rescale => Some(Step::Rescale),
        Scaling::Upscale => Some(Step::Upscale),
        _ => None,
    }
}
