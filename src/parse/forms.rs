//! The op forms that the grammar spells out, each reduced to what the generic form would say.

use std::borrow::Cow;
use std::ops::Range;

use super::draft::{Draft, Written};
use super::reader::Reader;
use super::{Form, Node, Rule};
use crate::dialect::{Role, text, usage};
use crate::error::{Error, clip};
use crate::ir::{Attr, Slot};
use crate::source::Span;

/// Aliases can refer to each other, and so stand for a text of any size.
const MOST_INNER_ALIASES: usize = 8;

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
                Rule::dictionary => self.dictionary(part, Slot::Op)?,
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

    /// The `to 2` of a relin, the `by 1` of a rotation, or the value of a constant.
    fn number(&mut self, keyword: Option<Node<'s>>, number: Node<'s>) -> Result<(), Error> {
        let key = keyword.as_ref().map_or("value", Node::text);
        if !matches!(
            (self.draft.role, key),
            (Role::Relin, "to") | (Role::Rotate, "by") | (Role::Constant, "value")
        ) {
            return Err(self.stray(keyword.as_ref().unwrap_or(&number).span().to(number.span())));
        }
        self.attribute(key, number.text());
        Ok(())
    }

    /// Text that the op being read does not take.
    pub(super) fn stray(&self, span: Span) -> Error {
        let name = self.ir.name(self.ir.ops.last_idx());
        let message = format!("`{name}` does not take `{}`", clip(self.source.slice(span), 30));
        Error::at(self.source, span, message).with_hint(usage(name).unwrap_or_default())
    }

    pub(super) fn resolve(&self, text: &'s str) -> &'s str {
        let may_be_alias = text.starts_with(['#', '!']) && !text.ends_with('>');
        may_be_alias.then(|| self.aliases.get(text).copied()).flatten().unwrap_or(text)
    }

    pub(super) fn written(&mut self, ty: &Node<'s>) -> Written {
        let mut text = Cow::from(self.resolve(ty.text()));
        for _ in 0..MOST_INNER_ALIASES {
            let Some((range, meaning)) = self.inner_alias(&text) else { break };
            text.to_mut().replace_range(range, meaning);
        }
        Written { span: ty.span(), ty: self.ir.intern(&text) }
    }

    /// The first alias inside a type, such as the `!ct` of `tensor<4x!ct>`, and what it stands for.
    fn inner_alias(&self, ty: &str) -> Option<(Range<usize>, &'s str)> {
        ty.match_indices('!').find_map(|(start, _)| {
            let in_name = |c: char| c.is_ascii_alphanumeric() || "_$.-".contains(c);
            let end = start + 1 + ty[start + 1..].find(|c| !in_name(c))?;
            Some((start..end, *self.aliases.get(&ty[start..end])?))
        })
    }

    /// An attribute that a custom form spells some other way.
    pub(super) fn attribute(&mut self, key: &str, value: &str) {
        self.push_attribute(Slot::Op, key, value, Span::default());
    }

    fn push_attribute(&mut self, slot: Slot, key: &str, value: &str, span: Span) {
        let (key, value) = (self.ir.intern(key), self.ir.intern(value));
        self.draft.attrs.push((Attr { slot, key, value }, span));
    }

    pub(super) fn dictionary(&mut self, dictionary: Node<'s>, slot: Slot) -> Result<(), Error> {
        let mut parts = dictionary.children().peekable();
        while let Some(key) = parts.next() {
            let key = &*text::unquoted(key.text());
            let Some(value) = parts.next_if(|part| part.rule() == Rule::attribute) else {
                self.push_attribute(slot, key, "", Span::default());
                continue;
            };
            let start = value.span().start as usize;
            let is_given =
                |(attr, _): &(Attr, Span)| attr.slot == slot && self.ir.text(attr.key) == key;
            if matches!(key, "to" | "by" | "value")
                && self.draft.attrs.iter().any(is_given)
                && self.draft.role != Role::Unknown
            {
                return Err(Error::at(
                    self.source,
                    value.span(),
                    format!("`{key}` is given twice"),
                ));
            }
            match Slot::of_array(key) {
                Some(slot_at) if slot == Slot::Op => {
                    let array = Node::read(self.source, Rule::dictionaries, start)?;
                    for (dictionary, index) in array.children().zip(0..) {
                        self.dictionary(dictionary, slot_at(index))?;
                    }
                }
                _ if key == "function_type" && self.draft.role == Role::Func => {
                    self.function_type(Node::read(self.source, Rule::function_type, start)?);
                }
                _ => self.push_attribute(slot, key, self.resolve(value.text()), value.span()),
            }
        }
        Ok(())
    }

    fn function_type(&mut self, ty: Node<'s>) {
        let mut sides = ty.children();
        for is_result in [false, true] {
            let side = sides.next().expect("a function type has two sides");
            let single = (side.rule() == Rule::type_name).then(|| side.clone());
            for ty in side.children().chain(single).filter(|ty| ty.rule() == Rule::type_name) {
                let written = self.written(&ty);
                let Draft { operand_types, result_types, .. } = &mut self.draft;
                if is_result { result_types } else { operand_types }.push(written);
            }
        }
    }

    /// `%name: type {attributes}`, where only the type is always there.
    pub(super) fn parameter(
        &mut self,
        node: Node<'s>,
    ) -> (Option<Span>, Written, Option<Node<'s>>) {
        let (mut name, mut written, mut dictionary) = (None, None, None);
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
            return Err(Error::at(self.source, bounds[1].span(), "`scf.for` needs a step")
                .with_hint("write `scf.for %i = %from to %to step %step`"));
        }
        for (bound, key) in bounds.into_iter().zip(["lowerBoundMap", "upperBoundMap", "step"]) {
            let span = bound.span();
            let parts: Vec<_> = bound.children().collect();
            let operands = parts.iter().filter(|part| part.rule() == Rule::operand);
            self.draft.operands.extend(operands.clone().map(Node::span));
            let text = parts[0].text();
            let value = match (parts[0].rule(), affine, key) {
                (Rule::operand, false, _) => continue,
                (Rule::integer, true, "step") => format!("{text} : index"),
                (_, false, _) | (_, _, "step") => {
                    return Err(Error::at(self.source, span, "this loop cannot have such a bound")
                        .with_hint(
                            "`scf.for` takes three values; `affine.for` takes a number as its step",
                        ));
                }
                (Rule::integer, ..) => format!("affine_map<() -> ({text})>"),
                (Rule::operand, ..) => "affine_map<()[s0] -> (s0)>".into(),
                _ => self.resolve(text).into(),
            };
            self.attribute(key, &value);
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
