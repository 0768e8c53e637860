//! The rewritten program as a graph to draw: what is shown, but not where.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};
use index_vec::IndexVec;

use super::numbers;
use crate::api::Optimized;
use crate::base::words::{clip, count, grouped, printable, suggestion};
use crate::base::{Error, Groups, Length};
use crate::dialect::{Dialect, Effect, Program, Role, Scaling, Work};
use crate::ir::{BlockId, Ir, OpId, UseId, ValueId};
use crate::print::Printed;

#[derive(Default)]
pub struct Selection<'a> {
    pub function: Option<&'a str>,
    /// Only this value, and those within `depth` edges of it.
    pub around: Option<&'a str>,
    pub depth: usize,
}

/// The most that a format can draw.
pub struct Limits {
    pub nodes: usize,
    pub rows_crossed: usize,
}

#[derive(Default)]
pub struct Picture {
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
    /// Outer ones first.
    pub frames: Vec<Frame>,
}

pub struct Node {
    pub name: String,
    pub detail: String,
    /// With samples: its range, and its share of the error if that is notable.
    pub numbers: Vec<String>,
    pub kind: Kind,
    pub frame: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// An argument, a result, or a value that a loop carries.
    Port,
    Op,
    Product,
    Relin,
    Bootstrap,
}

pub struct Edge {
    pub from: usize,
    pub to: usize,
    /// `None` for a plaintext.
    pub length: Option<Length>,
    /// From the end of a loop's body to its start.
    pub next_trip: bool,
    /// On the path that forced a bootstrap.
    pub forces: bool,
}

impl Node {
    /// Its name, and all that stands below that.
    pub fn rows(&self) -> impl Iterator<Item = &str> {
        let below =
            std::iter::once(&self.detail).chain(&self.numbers).filter(|row| !row.is_empty());
        std::iter::once(&self.name).chain(below).map(String::as_str)
    }
}

impl Edge {
    pub fn label(&self) -> String {
        let length = self.length.map_or(String::new(), |length| length.to_string());
        if self.next_trip { length + " ↺" } else { length }
    }

    pub fn color(&self) -> &'static str {
        if self.forces { "firebrick" } else { "black" }
    }

    pub fn is_long(&self) -> bool {
        self.length > Some(2)
    }
}

/// The box round a loop, a branch or a function.
pub struct Frame {
    pub title: String,
    pub parent: Option<usize>,
}

pub fn picture(
    optimized: &Optimized,
    selection: &Selection,
    limits: &Limits,
) -> Result<Picture, Error> {
    let program = &optimized.outcome.rewrite.program;
    let audit = &optimized.outcome.audit;
    let ir = &program.ir;
    let mut functions: Vec<_> =
        audit.tallies.iter().filter_map(|(unit, tally)| Some(((*unit)?, tally.longest))).collect();
    let names: Vec<_> =
        functions.iter().map(|function| program.function_name(function.0)).collect();
    if let Some(name) = selection.function.map(|name| name.trim_start_matches('@')) {
        functions.retain(|function| program.function_name(function.0) == name);
        if functions.is_empty() {
            return Err(Error::new(format!("there is no function `@{}`", clip(name, 60)))
                .with_hint(suggestion(name, names.iter().copied()).unwrap_or_default()));
        }
    } else if program.dialect == Dialect::Heir && functions.iter().any(|function| function.1 > 2) {
        // HEIR adds functions that only encrypt and decrypt.
        functions.retain(|function| function.1 > 2);
    }
    let mut builder = Builder {
        program,
        printed: &optimized.printed,
        ir,
        lengths: &audit.lengths,
        picture: Picture::default(),
        nodes: HashMap::default(),
    };
    for &(function, _) in &functions {
        let title = || format!("@{}", program.function_name(function));
        let frame = (functions.len() > 1).then(|| builder.frame(&title(), None));
        ir.ops[function].blocks.iter().for_each(|&block| builder.block(block, frame, "argument"));
    }
    let Builder { mut picture, nodes, .. } = builder;
    if let Some(assessment) = &optimized.outcome.assessment {
        for value in ir.values.indices() {
            if let Some(&node) = nodes.get(&value) {
                picture.nodes[node].numbers = Vec::from_iter(numbers::range(assessment, value));
            }
        }
        for culprit in numbers::notable(assessment) {
            if let Some(&node) = nodes.get(&culprit.value) {
                picture.nodes[node]
                    .numbers
                    .push(format!("{:.0}% of the error", 100.0 * culprit.share));
            }
        }
    }
    let paths = optimized.bootstrap_paths();
    let steps = paths.iter().flat_map(|path| path.values.windows(2));
    let forcing: HashSet<_> =
        steps.filter_map(|step| Some((*nodes.get(&step[0])?, *nodes.get(&step[1])?))).collect();
    picture.edges.iter_mut().for_each(|edge| edge.forces = forcing.contains(&(edge.from, edge.to)));
    let all = picture.nodes.len();
    let example = picture
        .nodes
        .iter()
        .find(|node| node.kind == Kind::Relin)
        .map_or("%name".into(), |node| node.name.clone());
    let wanted = match selection.around {
        Some(name) => picture.around(name, selection.depth)?,
        None => vec![true; all],
    };
    picture.keep(&wanted);
    let problem = if picture.nodes.len() > limits.nodes {
        let nodes = count(picture.nodes.len(), "node");
        let limit = grouped(limits.nodes as u64);
        format!("this picture would have {nodes}, and more than {limit} cannot be read")
    } else if picture.rows_crossed() > limits.rows_crossed {
        "this picture would have too many long edges to lay out".into()
    } else {
        return Ok(picture);
    };
    Err(Error::new(problem).with_hint(match selection.around {
        Some(_) => "use a smaller `--depth`".into(),
        None => {
            format!("pick a part with `--function NAME`, or with `--around {example} --depth 3`")
        }
    }))
}

impl Picture {
    /// About how many rows all edges span together. A layout routes an edge through each row that it spans.
    fn rows_crossed(&self) -> usize {
        // Nodes are listed after those that feed them, plaintexts aside.
        let forward = || self.edges.iter().filter(|edge| !edge.next_trip);
        let mut rows = vec![0; self.nodes.len()];
        let mut in_order: Vec<_> = forward().collect();
        in_order.sort_by_key(|edge| edge.to);
        in_order.iter().for_each(|edge| rows[edge.to] = rows[edge.to].max(rows[edge.from] + 1));
        // A node is then drawn just above the first that needs it.
        let mut first_use = vec![usize::MAX; self.nodes.len()];
        for edge in in_order.iter().rev() {
            if first_use[edge.to] != usize::MAX {
                rows[edge.to] = first_use[edge.to].saturating_sub(1);
            }
            first_use[edge.from] = first_use[edge.from].min(rows[edge.to]);
        }
        forward().map(|edge| rows[edge.to].abs_diff(first_use[edge.from]) + 1).sum()
    }

    fn around(&self, name: &str, depth: usize) -> Result<Vec<bool>, Error> {
        let name = format!("%{}", name.trim_start_matches('%'));
        let ends = self.edges.iter().flat_map(|edge| [(edge.from, edge.to), (edge.to, edge.from)]);
        let neighbours = Groups::new(self.nodes.len(), ends.clone());
        let mut wanted: Vec<_> = self.nodes.iter().map(|node| node.name == label(&name)).collect();
        let mut queue: VecDeque<_> =
            (0..wanted.len()).filter(|&node| wanted[node]).map(|node| (node, 0)).collect();
        if queue.is_empty() {
            return Err(Error::new(format!(
                "the rewritten program has no ciphertext `{}`",
                clip(&name, 60)
            ))
            .with_hint(
                suggestion(&name, self.nodes.iter().map(|node| &node.name[..])).unwrap_or_default(),
            ));
        }
        while let Some((node, distance)) = queue.pop_front().filter(|next| next.1 < depth) {
            let new = neighbours
                .of(node)
                .iter()
                .filter(|&&next| !std::mem::replace(&mut wanted[next], true));
            queue.extend(new.map(|&next| (next, distance + 1)));
        }
        Ok(wanted)
    }

    /// Drops the other nodes, and the frames left empty. A node that loses an edge gets an ellipsis.
    fn keep(&mut self, wanted: &[bool]) {
        for edge in self.edges.iter().filter(|edge| wanted[edge.from] != wanted[edge.to]) {
            let detail =
                &mut self.nodes[if wanted[edge.from] { edge.from } else { edge.to }].detail;
            *detail += if detail.ends_with(" …") { "" } else { " …" };
        }
        self.edges.retain(|edge| wanted[edge.from] && wanted[edge.to]);
        let positions = retain(&mut self.nodes, wanted);
        self.edges
            .iter_mut()
            .for_each(|edge| (edge.from, edge.to) = (positions[edge.from], positions[edge.to]));

        let mut filled = vec![false; self.frames.len()];
        for node in &self.nodes {
            std::iter::successors(node.frame, |&frame| self.frames[frame].parent)
                .for_each(|frame| filled[frame] = true);
        }
        let positions = retain(&mut self.frames, &filled);
        let frames = self
            .nodes
            .iter_mut()
            .map(|node| &mut node.frame)
            .chain(self.frames.iter_mut().map(|frame| &mut frame.parent));
        frames.flatten().for_each(|frame| *frame = positions[*frame]);
    }
}

/// Returns the new position of each item that is kept.
fn retain<T>(items: &mut Vec<T>, wanted: &[bool]) -> Vec<usize> {
    let mut wishes = wanted.iter();
    items.retain(|_| wishes.next() == Some(&true));
    wanted
        .iter()
        .scan(0, |kept, &wanted| Some(std::mem::replace(kept, *kept + usize::from(wanted))))
        .collect()
}

fn label(text: &str) -> String {
    printable(&clip(text, 40)).replace(['\t', '\u{FFFE}', '\u{FFFF}'], " ")
}

struct Builder<'m> {
    program: &'m Program,
    printed: &'m Printed<'m>,
    ir: &'m Ir,
    lengths: &'m IndexVec<ValueId, Length>,
    picture: Picture,
    nodes: HashMap<ValueId, usize>,
}

impl Builder<'_> {
    fn frame(&mut self, title: &str, parent: Option<usize>) -> usize {
        self.picture.frames.push(Frame { title: label(title), parent });
        self.picture.frames.len() - 1
    }

    fn node(&mut self, name: &str, detail: &str, kind: Kind, frame: Option<usize>) -> usize {
        self.picture.nodes.push(Node {
            name: label(name),
            detail: label(detail),
            numbers: Vec::new(),
            kind,
            frame,
        });
        self.picture.nodes.len() - 1
    }

    /// `None` unless the value is a ciphertext.
    fn value(
        &mut self,
        value: ValueId,
        detail: &str,
        kind: Kind,
        frame: Option<usize>,
    ) -> Option<usize> {
        let name =
            self.program.is_ciphertext[value].then(|| self.printed.names.of(value).to_string())?;
        let node = self.node(&name, detail, kind, frame);
        self.nodes.insert(value, node);
        Some(node)
    }

    fn edge(&mut self, operand: UseId, to: Option<usize>, next_trip: bool) {
        let value = self.ir.uses[operand].value;
        if let Some((&from, to)) = self.nodes.get(&value).zip(to) {
            self.picture.edges.push(Edge {
                from,
                to,
                length: Some(self.lengths[value]),
                next_trip,
                forces: false,
            });
        }
    }

    fn block(&mut self, block: BlockId, frame: Option<usize>, argument: &str) {
        for &arg in &self.ir.blocks[block].args {
            if !self.nodes.contains_key(&arg) {
                self.value(arg, argument, Kind::Port, frame);
            }
        }
        self.ir.blocks[block].ops.iter().for_each(|&op| self.op(op, frame));
    }

    fn op(&mut self, id: OpId, frame: Option<usize>) {
        let program = self.program;
        let ir = self.ir;
        let op = &self.ir.ops[id];
        let name = ir.name(id).trim_start_matches("fhe.").trim_start_matches("func.");
        match program.effect(id) {
            Effect::Loop(body) => {
                let trips =
                    program.trips(id).map_or("unknown trips".into(), |trips| count(trips, "trip"));
                let inner = Some(self.frame(&format!("{name}, {trips}"), frame));
                self.block(body, inner, "carried");
                for carried in program.carried(id) {
                    let argument = self.nodes.get(&carried.argument).copied();
                    let result = self.value(carried.result, "loop result", Kind::Port, frame);
                    self.edge(carried.initial, argument, false);
                    self.edge(carried.yielded, argument, true);
                    self.edge(carried.yielded, result, false);
                }
            }
            Effect::Branch => {
                for (&block, branch) in op.blocks.iter().zip(["then", "else"]) {
                    let inner = self.frame(&format!("{name}, {branch}"), frame);
                    self.block(block, Some(inner), "argument");
                }
                for (result, yields) in program.merged(id) {
                    let node = self.value(result, "if result", Kind::Port, frame);
                    yields.into_iter().for_each(|operand| self.edge(operand, node, false));
                }
            }
            // A secret and the value inside it are one ciphertext.
            Effect::Enter(body) => {
                for (&arg, operand) in ir.blocks[body].args.iter().zip(op.operands.iter()) {
                    let node = self.value(arg, "revealed", Kind::Port, frame);
                    self.edge(operand, node, false);
                }
                let ops = ir.blocks[body].ops.iter().filter(|&&op| program.role(op) != Role::Yield);
                ops.for_each(|&op| self.op(op, frame));
                for (result, operand) in op
                    .results
                    .iter()
                    .zip(ir.terminator(body).iter().flat_map(|&exit| ir.ops[exit].operands.iter()))
                {
                    let node = self.value(result, "secret", Kind::Port, frame);
                    self.edge(operand, node, false);
                }
            }
            Effect::Nothing => {}
            effect => {
                if !op.blocks.is_empty() {
                    let inner = self.frame(name, frame);
                    op.blocks.iter().for_each(|&block| self.block(block, Some(inner), "argument"));
                }
                self.plain_op(id, name, effect, frame);
            }
        }
    }

    fn plain_op(&mut self, id: OpId, name: &str, effect: Effect, frame: Option<usize>) {
        let program = self.program;
        let op = &self.ir.ops[id];
        let (kind, detail) = match effect {
            Effect::Product(_) | Effect::Square(_) => (Kind::Product, name.into()),
            Effect::Relin(operand, to) => {
                (Kind::Relin, format!("RELIN {} → {to}", self.lengths[self.ir.uses[operand].value]))
            }
            Effect::Short(Work::Bootstrap) => (Kind::Bootstrap, "BOOTSTRAP".into()),
            _ if let (Dialect::Fhe, Scaling::Drop(levels)) =
                (program.dialect, program.scaling(id)) =>
            {
                (Kind::Op, format!("{name} by {levels}"))
            }
            _ => (Kind::Op, name.to_owned()),
        };
        let mut results = op.results.iter().filter(|&result| program.is_ciphertext[result]);
        let node = match results.next() {
            Some(first) => self.value(first, &detail, kind, frame),
            None if op.operands.iter().any(|operand| program.takes_ciphertext(operand)) => {
                Some(self.node(name, "", Kind::Port, frame))
            }
            None => return,
        };
        self.nodes.extend(results.zip(std::iter::repeat(node).flatten()));
        for operand in op.operands.iter() {
            self.edge(operand, node, false);
            // A plaintext is drawn beside each op that takes it, where it tangles nothing.
            if let (Effect::Keep(..), Some(to), 2) =
                (effect, node.filter(|_| !program.takes_ciphertext(operand)), op.operands.len())
            {
                let name = self.printed.names.of(self.ir.uses[operand].value).to_string();
                let from = self.node(&name, "plaintext", Kind::Port, frame);
                self.picture.edges.push(Edge {
                    from,
                    to,
                    length: None,
                    next_trip: false,
                    forces: false,
                });
            }
        }
    }
}
