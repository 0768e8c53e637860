//! The parser's state, and the parts that every form of op has: types, aliases and attributes.

use std::borrow::Cow;
use std::ops::Range;

use foldhash::HashMap;
use index_vec::IndexVec;

use super::draft::{Draft, Written};
use super::scope::Scope;
use super::shapes::Shapes;
use super::{Node, Rule, Syntax};
use crate::base::words::clip;
use crate::base::{Error, Source, Span};
use crate::dialect::{Role, text, usage};
use crate::ir::{Attr, BlockId, Ir, OpId, Slot, Symbol};

/// Aliases can refer to each other, and so stand for a text of any size.
const MOST_INNER_ALIASES: usize = 8;

pub(super) struct Reader<'s> {
    pub source: &'s Source,
    pub ir: Ir,
    pub aliases: HashMap<&'s str, &'s str>,
    /// For the symbols that have been asked about.
    pub is_ciphertext_type: IndexVec<Symbol, bool>,
    /// The op being read.
    pub draft: Draft,
    pub scope: Scope<'s>,
    pub syntax: Syntax,
    pub shapes: Shapes,
    pub offset: usize,
    pub block: BlockId,
    pub open: Vec<Open>,
}

/// An op whose region is being read.
pub(super) struct Open {
    pub op: OpId,
    pub draft: Draft,
    pub region: u32,
    /// Whether a label may still name the entry block.
    pub at_entry: bool,
}

impl<'s> Reader<'s> {
    /// Text that the op being read does not take.
    pub(super) fn stray(&self, span: Span) -> Error {
        let name = self.ir.name(self.ir.ops.last_idx());
        let message = format!("`{name}` does not take `{}`", clip(self.source.slice(span), 30));
        self.source.error(span, message).with_hint(usage(name).unwrap_or_default())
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

    pub(super) fn push_attribute(&mut self, slot: Slot, key: &str, value: &str, span: Span) {
        let key = self.ir.intern(key);
        let value = self.ir.intern(value);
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
                return Err(self.source.error(value.span(), format!("`{key}` is given twice")));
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
                _ if key == "indexing_maps" => {
                    let maps = value.text().trim_matches(['[', ']']).split(',');
                    let maps: Vec<_> = maps.map(|map| self.resolve(map.trim())).collect();
                    self.push_attribute(slot, key, &format!("[{}]", maps.join(", ")), value.span());
                }
                _ => self.push_attribute(slot, key, self.resolve(value.text()), value.span()),
            }
        }
        Ok(())
    }

    pub(super) fn function_type(&mut self, ty: Node<'s>) {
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
}
