//! The op forms that the grammar spells out, each reduced to what the generic form would say.

use super::draft::{Draft, Written};
use super::reader::Reader;
use super::{Form, Node, Rule};
use crate::base::{Error, Span};
use crate::dialect::Role;
use crate::ir::Slot;

/// The rule for an op's text after its head, and the rule for the text after each of its regions.
pub fn rules(name: &str, draft: &Draft) -> (Rule, Rule) {
    match draft.role {
        _ if draft.form == Form::Generic => (Rule::generic_body, Rule::generic_tail),
        Role::Module => (Rule::module_body, Rule::plain_tail),
        Role::Func => (Rule::func_body, Rule::plain_tail),
        Role::For => (Rule::for_body, Rule::plain_tail),
        Role::If => (Rule::if_body, Rule::if_tail),
        Role::Generic => (Rule::secret_body, Rule::secret_tail),
        role if role != Role::Unknown && name.starts_with("fhe.") => {
            (Rule::fhe_body, Rule::plain_tail)
        }
        _ => (Rule::custom_body, Rule::custom_body),
    }
}

impl<'s> Reader<'s> {
    /// Adds a body or a tail to the draft. If it opens a region, `tail` is what follows that.
    pub(super) fn fill(&mut self, body: Node<'s>, tail: Rule) -> Result<(), Error> {
        let rule = body.rule();
        if matches!(rule, Rule::custom_body | Rule::if_body) {
            return self.custom(body, tail);
        }
        let mut keyword = None;
        let mut bounds = Vec::new();
        for part in body.children() {
            match part.rule() {
                Rule::region_open => self.draft.tail = Some(tail),
                Rule::location => self.draft.location = part.span(),
                Rule::dictionary => {
                    self.draft.dictionary = (self.draft.role == Role::Func).then(|| part.span());
                    self.dictionary(part, Slot::Op)?
                }
                Rule::properties => {
                    part.children().try_for_each(|d| self.dictionary(d, Slot::Op))?
                }
                // The generic form of a function has its type in an attribute, and `() -> ()` here.
                Rule::function_type if self.draft.role == Role::Func => {}
                Rule::function_type => self.function_type(part),
                Rule::fhe_keyword => keyword = Some(part),
                Rule::integer | Rule::literal => self.number(keyword.take(), part)?,
                Rule::symbol => self.attribute("sym_name", &quoted(&part.text()[1..])),
                Rule::visibility => self.attribute("sym_visibility", &quoted(part.text())),
                Rule::unsigned => self.attribute("unsignedCmp", ""),
                Rule::parameter | Rule::passed => self.header_parameter(part)?,
                Rule::result_type | Rule::bare_result => self.result_type(part)?,
                Rule::definition => self.draft.args.push((part.span(), None)),
                Rule::bound => bounds.push(part),
                Rule::carried => {
                    self.loop_bounds(std::mem::take(&mut bounds))?;
                    let mut spans = part.children().map(|part| part.span());
                    self.draft.args.extend(spans.next().map(|name| (name, None)));
                    self.draft.operands.extend(spans);
                }
                Rule::type_name if rule == Rule::for_body => {
                    self.draft.args[0].1 = Some(self.written(&part))
                }
                Rule::type_name => {
                    let written = self.written(&part);
                    self.draft.result_types.push(written);
                }
                _ => {}
            }
        }
        if rule == Rule::for_body {
            self.loop_bounds(bounds)?;
            self.type_loop_arguments();
        }
        Ok(())
    }

    /// The `to 2` of a relin, the `by 1` of a rotation or a drop, or the value of a constant.
    fn number(&mut self, keyword: Option<Node<'s>>, number: Node<'s>) -> Result<(), Error> {
        let key = keyword.as_ref().map_or("value", Node::text);
        if !matches!(
            (self.draft.role, key),
            (Role::Relin, "to") | (Role::Rotate | Role::Drop, "by") | (Role::Constant, "value")
        ) {
            return Err(self.stray(keyword.as_ref().unwrap_or(&number).span().to(number.span())));
        }
        self.attribute(key, number.text());
        Ok(())
    }

    /// `%name: type {attributes}`, where only the type is always there.
    pub(super) fn parameter(
        &mut self,
        node: Node<'s>,
    ) -> (Option<Span>, Written, Option<Node<'s>>) {
        let mut name = None;
        let mut written = None;
        let mut dictionary = None;
        for part in node.children() {
            match part.rule() {
                Rule::definition | Rule::operand => name = Some(part.span()),
                Rule::type_name => written = Some(self.written(&part)),
                Rule::dictionary => dictionary = Some(part),
                _ => {}
            }
        }
        (name, written.expect("the grammar asks for a type"), dictionary)
    }

    /// An argument of `func.func`, or an operand of `secret.generic`.
    fn header_parameter(&mut self, node: Node<'s>) -> Result<(), Error> {
        let slot = Slot::Operand(self.draft.operand_types.len() as u32);
        let (name, written, dictionary) = self.parameter(node);
        self.draft.operand_types.push(written);
        match self.draft.role {
            Role::Func => self.draft.args.extend(name.map(|name| (name, Some(written)))),
            _ => self.draft.operands.extend(name),
        }
        dictionary.map_or(Ok(()), |dictionary| self.dictionary(dictionary, slot))
    }

    fn result_type(&mut self, node: Node<'s>) -> Result<(), Error> {
        let slot = Slot::Result(self.draft.result_types.len() as u32);
        let (_, written, dictionary) = self.parameter(node);
        self.draft.result_types.push(written);
        dictionary.map_or(Ok(()), |dictionary| self.dictionary(dictionary, slot))
    }

    /// `scf.for` has its bounds as operands; `affine.for` has maps, and their operands.
    fn loop_bounds(&mut self, bounds: Vec<Node<'s>>) -> Result<(), Error> {
        let affine = self.ir.name(self.ir.ops.last_idx()) == "affine.for";
        if !affine && bounds.len() == 2 {
            return Err(self
                .source
                .error(bounds[1].span(), "`scf.for` needs a step")
                .with_hint("write `scf.for %i = %from to %to step %step`"));
        }
        for (bound, key) in bounds.into_iter().zip(["lowerBoundMap", "upperBoundMap", "step"]) {
            let span = bound.span();
            let parts: Vec<_> = bound.children().collect();
            let operands = parts.iter().filter(|part| part.rule() == Rule::operand);
            self.draft.operands.extend(operands.clone().map(Node::span));
            let text = parts[0].text();
            let value =
                match (parts[0].rule(), affine, key) {
                    (Rule::operand, false, _) => continue,
                    (Rule::integer, true, "step") => format!("{text} : index"),
                    (_, false, _) | (_, _, "step") => {
                        return Err(self.source.error(span, "this loop cannot have such a bound")
                        .with_hint(
                            "`scf.for` takes three values; `affine.for` takes a number as its step",
                        ));
                    }
                    (Rule::integer, ..) => format!("affine_map<() -> ({text})>"),
                    (Rule::operand, ..) => "affine_map<()[s0] -> (s0)>".into(),
                    _ => self.resolve(text).into(),
                };
            self.push_attribute(Slot::Op, key, &value, span);
            if key == "lowerBoundMap" {
                self.attribute("lowerBoundOperands", &operands.count().to_string());
            }
        }
        Ok(())
    }

    /// Carried values have the loop's result types. Only the results mention them.
    fn type_loop_arguments(&mut self) {
        let unwritten = |ty| Some(Written { span: Span::default(), ty });
        let counter = &mut self.draft.args[0].1;
        *counter = counter.or_else(|| unwritten(self.ir.intern("index")));
        for (arg, result) in self.draft.args[1..].iter_mut().zip(&self.draft.result_types) {
            arg.1 = unwritten(result.ty);
        }
    }
}

fn quoted(name: &str) -> String {
    if name.starts_with('"') { name.into() } else { format!("\"{name}\"") }
}
