//! Functions: who calls whom, and which lengths cross a call.

use foldhash::{HashMap, HashSet};

use crate::base::words::clip;
use crate::base::{Groups, Length, dependency_order};
use crate::dialect::{Dialect, Program, Role, text};
use crate::ir::{Fault, Ir, OpId, Site, Slot};

#[derive(Clone, Debug, Default)]
pub struct Calls {
    /// Every function, callees before their callers where recursion allows.
    pub order: Vec<OpId>,
    callees: HashMap<OpId, OpId>,
    callers: HashMap<OpId, Vec<OpId>>,
    recursive: HashSet<OpId>,
    /// The functions that are values too, and so have calls that we cannot see.
    referenced: HashSet<OpId>,
    names: HashMap<OpId, String>,
    arrivals: HashMap<OpId, Vec<Length>>,
}

/// The rule for one result of a function.
#[derive(Clone, Copy, Debug)]
pub enum Returns {
    Free,
    /// Callers get whatever length it has.
    AtMost(Length),
    /// Callers rely on the length without seeing the function's body.
    Exactly(Length),
}

impl Calls {
    pub fn new(program: &Program) -> Result<Self, Fault> {
        let ir = &program.ir;
        let functions: Vec<_> = ir.signatures.keys().copied().collect();
        let mut by_name = HashMap::default();
        let mut calls = Calls::default();
        for &function in &functions {
            let name = text::unquoted(ir.attr(function, "sym_name").unwrap_or_default());
            calls.names.insert(function, name.to_string());
            if by_name.insert((ir.parent(function), name.clone()), function).is_some() {
                return Err(Fault::new(
                    Site::Op(function),
                    format!("`@{}` is defined twice", clip(&name, 60)),
                )
                .hint("rename one of the functions"));
            }
        }
        calls
            .arrivals
            .extend(functions.iter().map(|&function| (function, arrivals(program, function))));
        let mut edges = Vec::new();
        let index = |function| ir.signatures.get_index_of(&function);
        let named_by = |op: OpId, key: &str| {
            let module = ir.ancestors(op).find(|&op| program.role(op) == Role::Module);
            by_name.get(&(module, text::unquoted(ir.attr(op, key)?))).copied()
        };
        let with_role = |role| ir.walk(Ir::ROOT).filter(move |&op| program.role(op) == role);
        calls
            .referenced
            .extend(with_role(Role::FunctionValue).filter_map(|op| named_by(op, "value")));
        for call in with_role(Role::Call) {
            let Some(callee) = named_by(call, "callee") else { continue };
            calls.callees.insert(call, callee);
            calls.callers.entry(callee).or_default().push(call);
            edges.extend(ir.ancestors(call).find_map(index).zip(index(callee).map(|i| i as u32)));
        }
        let needs = Groups::new(functions.len(), edges.iter().copied());
        let (order, cyclic) = dependency_order(functions.len(), &needs);
        calls.order = order.into_iter().map(|index| functions[index as usize]).collect();
        calls.recursive = cyclic.into_iter().map(|index| functions[index as usize]).collect();
        Ok(calls)
    }

    /// `None` if the file does not declare it.
    pub fn callee(&self, call: OpId) -> Option<OpId> {
        self.callees.get(&call).copied()
    }

    pub fn callers(&self, function: OpId) -> &[OpId] {
        self.callers.get(&function).map_or(&[], Vec::as_slice)
    }

    /// Whether some call of it comes before it in [`Calls::order`].
    pub fn is_recursive(&self, function: OpId) -> bool {
        self.recursive.contains(&function)
    }
}

/// The `fhe` dialect says it in the types, and HEIR in the arguments' attributes.
fn arrivals(program: &Program, function: OpId) -> Vec<Length> {
    let ir = &program.ir;
    let mut lengths: Vec<_> = ir.signatures[&function]
        .inputs
        .iter()
        .map(|&ty| program.ty(ty).length().unwrap_or(2))
        .collect();
    for attr in ir.ops[function]
        .attrs
        .iter()
        .map(|attr| ir.attrs[attr])
        .filter(|_| program.dialect == Dialect::Heir && !program.decrypts(function))
    {
        if let (Slot::Operand(index), Some(mgmt)) = (attr.slot, program.mgmt(attr.value))
            && let Some(length) = lengths.get_mut(index as usize)
        {
            *length = mgmt.length;
        }
    }
    lengths
}

impl Program {
    /// HEIR's helper that decrypts a result. Its argument says what the result was before the pass, but results leave
    /// with length 2.
    pub fn decrypts(&self, function: OpId) -> bool {
        self.ir
            .attr(function, "heir.interface")
            .is_some_and(|roles| roles.contains("\"client.decrypt\""))
    }

    /// The functions that are called, and that hold a bootstrap or call one that does. Their levels do not follow
    /// those of their arguments, so all their calls are at one level.
    pub fn bootstrapping_callees(&self) -> HashSet<OpId> {
        let mut found = HashSet::default();
        for &function in self.calls.order.iter().filter(|&&f| !self.calls.callers(f).is_empty()) {
            let bootstraps = |op| {
                self.role(op) == Role::Bootstrap
                    || self.calls.callee(op).is_some_and(|callee| found.contains(&callee))
            };
            if self.ir.inside(function).any(bootstraps) {
                found.insert(function);
            }
        }
        found
    }

    pub fn arrives_short(&self, function: OpId) -> bool {
        self.calls.arrivals[&function].iter().all(|&length| length == 2)
    }

    pub fn function_name(&self, function: OpId) -> &str {
        &self.calls.names[&function]
    }

    /// The function around an op.
    pub fn function_of(&self, op: OpId) -> Option<OpId> {
        self.ir.ancestors(op).find(|&op| self.role(op) == Role::Func)
    }

    /// Each function, callees first, then `None` for the ops outside all functions.
    pub fn units(&self) -> impl Iterator<Item = Option<OpId>> + '_ {
        self.calls.order.iter().copied().map(Some).chain([None])
    }

    /// The blocks of a unit. A walk into them skips the functions that it meets.
    pub fn blocks_of(&self, unit: Option<OpId>) -> &[crate::ir::BlockId] {
        unit.map_or(&[Ir::ROOT], |function| &self.ir.ops[function].blocks[..])
    }

    /// The length with which argument `index` arrives. Callers have to match it exactly: the
    /// function's own relins and sums were placed for it.
    pub fn arrival(&self, function: OpId, index: usize) -> Length {
        self.calls.arrivals[&function][index]
    }

    pub fn returns(&self, function: OpId, index: usize) -> Returns {
        let ty = self.ty(self.ir.signatures[&function].results[index]);
        if self.dialect == Dialect::Heir || self.ir.ops[function].blocks.len() > 1 {
            return Returns::Exactly(2);
        }
        let is_referenced = self.calls.referenced.contains(&function);
        if self.ir.body(function).is_none() || self.calls.is_recursive(function) || is_referenced {
            return Returns::Exactly(ty.length().unwrap_or(2));
        }
        match ty.length() {
            Some(length) => Returns::AtMost(length),
            None if self.calls.callers(function).is_empty() => Returns::Free,
            None => Returns::Exactly(2),
        }
    }
}
