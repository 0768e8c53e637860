//! Makes HEIR's levels true: that of each annotation, and that of each plaintext's `mgmt.init`.
//!
//! HEIR encodes a plaintext once for each `mgmt.init`, so uses that differ in level or scale each get their own.

use foldhash::{HashMap, HashSet};

use super::idle_drops;
use crate::dialect::{Dialect, Program, Role, Scales, Scaling, State};
use crate::ir::{Attr, Editor, Edits, Ir, NewOp, OpId, Position, UseId, ValueId};
use crate::passes::verify::Kept;

/// `before` is the program that the levels pass was given.
pub fn run(before: &Program, program: &Program, kept: &Kept) -> Edits {
    if program.dialect != Dialect::Heir {
        return Edits::default();
    }
    let ir = &program.ir;
    let scales = &program.scales();
    let is_kept = |op| kept.holds(ir, op);
    let mut marks = Marks {
        program,
        editor: Editor::new(ir),
        states: HashMap::default(),
        made: HashMap::default(),
    };
    let uses = || ir.walk(Ir::ROOT).flat_map(|op| ir.ops[op].operands.iter());
    let marked = uses().filter(|&operand| program.marked_by_init(ir.uses[operand].value).is_some());
    let wanted =
        |operand: UseId| wanted(program, scales, operand).filter(|_| !is_kept(ir.uses[operand].op));
    let wants: Vec<_> = marked.map(|operand| (operand, wanted(operand))).collect();
    // A use that is not understood holds its mark as it is.
    marks.states.extend(
        wants.iter().filter(|want| want.1.is_none()).map(|want| (ir.uses[want.0].value, None)),
    );
    for (operand, state) in wants {
        state.into_iter().for_each(|state| marks.serve(operand, state));
    }

    let Marks { mut editor, states, .. } = marks;
    for annotation in program.annotations().filter(|annotation| !is_kept(annotation.op)) {
        let state = match program.is_ciphertext[annotation.value] {
            true => Some(scales.states[annotation.value]),
            false => states.get(&annotation.value).copied().flatten(),
        };
        if let Some(state) = state {
            let text = editor
                .intern(&program.with_level(ir.attrs[annotation.attr].value, state.level as u32));
            editor.set_attribute(annotation.op, annotation.attr, text);
        }
    }
    for &function in ir.signatures.keys() {
        idle_drops::anchor(program, scales, function, &mut editor);
    }
    let is_loop = |&op: &OpId| matches!(program.scaling(op), Scaling::Loop(_)) && !is_kept(op);
    for of_loop in ir.walk(Ir::ROOT).filter(is_loop) {
        idle_drops::part_starts(program, scales, of_loop, &mut editor);
    }
    erase_unused(before, program, &mut editor, &states);
    editor.finish()
}

/// The level and the scale at which the use takes a plaintext.
fn wanted(program: &Program, scales: &Scales, operand: UseId) -> Option<State> {
    let ir = &program.ir;
    let op = ir.uses[operand].op;
    let state = |value: ValueId| program.is_ciphertext[value].then(|| scales.states[value]);
    match program.scaling(op) {
        Scaling::Product | Scaling::Upscale => Some(State { power: 1, ..state(ir.result(op))? }),
        Scaling::Keeps => state(ir.ops[op].results.get(0)?),
        Scaling::Loop(_) => {
            state(program.carried(op).find(|carried| carried.initial == operand)?.result)
        }
        _ if program.role(op) == Role::Yield => {
            state(ir.ops[ir.parent(op)?].results.get(ir.ops[op].operands.position(operand))?)
        }
        _ => None,
    }
}

struct Marks<'p> {
    program: &'p Program,
    editor: Editor<'p>,
    /// What each of the program's marks is used for; `None` if it stays as it is.
    states: HashMap<ValueId, Option<State>>,
    /// The new marks, by the one that they stand beside.
    made: HashMap<(ValueId, State), ValueId>,
}

impl Marks<'_> {
    fn serve(&mut self, operand: UseId, state: State) {
        let mark = self.program.ir.uses[operand].value;
        if *self.states.entry(mark).or_insert(Some(state)) == Some(state) {
            return;
        }
        let Marks { program, editor, made, .. } = self;
        let other =
            *made.entry((mark, state)).or_insert_with(|| copy(program, editor, mark, state));
        editor.redirect(operand, other);
    }
}

fn copy(program: &Program, editor: &mut Editor, mark: ValueId, state: State) -> ValueId {
    let ir = &program.ir;
    let init = ir.values[mark].op.expect("a mark is the result of an op");
    let at_level = |attr: Attr| Attr {
        value: editor.intern(&program.with_level(attr.value, state.level as u32)),
        ..attr
    };
    let attrs: Vec<_> =
        ir.ops[init].attrs.iter().map(|attr| ir.attrs[attr]).map(at_level).collect();
    let operands: Vec<_> = ir.operands(init).collect();
    let suffix = editor.intern("i");
    let op = NewOp {
        name: ir.ops[init].name,
        operands: &operands,
        attrs: &attrs,
        ty: ir.values[mark].ty,
        model: mark,
        suffix,
    };
    editor.insert(Position::After(init), op)
}

/// What only the upscales that are gone have used: their marks, and the constants of those.
fn erase_unused(
    before: &Program,
    program: &Program,
    editor: &mut Editor,
    used: &HashMap<ValueId, Option<State>>,
) {
    let ir = &program.ir;
    let upscales = before.ir.walk(Ir::ROOT).filter(|&op| before.scaling(op) == Scaling::Upscale);
    let marks = upscales
        .filter_map(|op| before.ir.operands(op).nth(1))
        .filter(|mark| !used.contains_key(mark));
    let inits: HashSet<_> = marks.filter_map(|mark| ir.values[mark].op).collect();
    let mut ones: HashSet<_> = inits.iter().flat_map(|&init| ir.operands(init)).collect();
    for op in ir.walk(Ir::ROOT).filter(|op| !inits.is_empty() && !inits.contains(op)) {
        ir.operands(op).for_each(|value| _ = ones.remove(&value));
    }
    let is_unused = |op: &OpId| {
        inits.contains(op) || ir.ops[*op].results.iter().any(|result| ones.contains(&result))
    };
    ir.walk(Ir::ROOT).filter(is_unused).for_each(|op| editor.erase(op));
}
