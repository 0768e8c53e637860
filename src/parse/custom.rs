//! Custom forms that the grammar reads as a row of items.
//!
//! Nearly every dialect writes `operands {attributes} : types`, with the result's type last or after
//! `->`. That is all the pass needs of an op, so it is read this way without knowing the op.

use pest::Parser as _;

use super::draft::Written;
use super::reader::Reader;
use super::results::implied_type;
use super::{Form, Grammar, Node, Rule};
use crate::base::{Error, Span};
use crate::dialect::{Role, holds_ciphertext, text};
use crate::ir::Slot;

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Operands,
    /// After `:`.
    Types,
    /// After `->`, or after `to` or `into` among the types.
    Results,
}

impl<'s> Reader<'s> {
    pub(super) fn custom(&mut self, body: Node<'s>, tail: Rule) -> Result<(), Error> {
        let mut section = Section::Operands;
        let mut types = Vec::new();
        let mut results = Vec::new();
        let mut words = Vec::new();
        let mut bracketed = Vec::new();
        let mut pending: Vec<_> = body.children().map(|item| (item, false)).collect();
        let dangles =
            |item: &Node| item.rule() == Rule::punctuation || matches!(item.text(), "to" | "into");
        if let Some((last, _)) = pending.last().filter(|last| {
            last.0.text() == "," || self.draft.role != Role::Unknown && dangles(&last.0)
        }) {
            return Err(self.stray(last.span()));
        }
        pending.reverse();
        while let Some((item, nested)) = pending.pop() {
            if section != Section::Operands
                && let Some(ty) = self.function_value_type(&item, nested, section)
            {
                while pending.pop_if(|(next, _)| next.span().start < ty.span().end).is_some() {}
                if section == Section::Types { &mut types } else { &mut results }
                    .push(self.written(&ty));
                continue;
            }
            if nested
                && section == Section::Operands
                && matches!(item.rule(), Rule::word | Rule::operand)
            {
                bracketed.push(item.text());
            }
            match (item.rule(), item.text()) {
                (Rule::group, _) => {
                    let start = pending.len();
                    pending.extend(item.children().map(|item| (item, true)));
                    pending[start..].reverse();
                }
                (Rule::operand, _) => self.draft.operands.push(item.span()),
                (Rule::region_open, _) => self.draft.tail = Some(tail),
                (Rule::location, _) if !nested => self.draft.location = item.span(),
                (Rule::dictionary, _) if !nested => self.dictionary(item, Slot::Op)?,
                (Rule::punctuation, ":") if !nested => section = Section::Types,
                (Rule::punctuation, "->") if !nested => section = Section::Results,
                (Rule::punctuation, "-" | "+" | "*" | "?" | "|" | "=")
                    if !nested && has_plain_syntax(self.draft.role) =>
                {
                    return Err(self.stray(item.span()));
                }
                (Rule::word, "to" | "into") if section == Section::Types => {
                    section = Section::Results;
                }
                (Rule::word, _) => match section {
                    Section::Operands => words.push(item),
                    _ if !item
                        .text()
                        .starts_with(|c: char| c == '!' || c.is_ascii_alphabetic()) =>
                    {
                        words.push(item)
                    }
                    Section::Types => types.push(self.written(&item)),
                    Section::Results => results.push(self.written(&item)),
                },
                _ => {}
            }
        }
        if matches!(self.draft.role, Role::Unknown | Role::Shape) {
            let loose: Vec<_> = words.iter().map(|word| self.written(word)).collect();
            let loose = loose.iter().chain(&types).chain(&results);
            self.draft.loose_types.extend(loose.filter(|w| holds_ciphertext(self.ir.text(w.ty))));
            if self.draft.tail.is_some() {
                self.header_arguments(&types)?;
            }
        }
        let has_one_type =
            matches!(self.draft.role, Role::Number | Role::Mul | Role::Add | Role::Sub | Role::Neg);
        if let Some(second) = results.first().filter(|_| has_one_type) {
            return Err(self.stray(second.span));
        }
        if matches!(self.draft.role, Role::Extract | Role::Insert) {
            self.read_slice(&bracketed);
        }
        self.read_words(&words, types.first().copied())?;
        self.assign_types(types, results);
        Ok(())
    }

    /// A function type that begins at `item` and is the type of a value, not of the op.
    fn function_value_type(
        &self,
        item: &Node<'s>,
        nested: bool,
        section: Section,
    ) -> Option<Node<'s>> {
        let lists_types =
            matches!(self.draft.role, Role::Return | Role::Yield | Role::FunctionValue)
                || self.ir.name(self.ir.ops.last_idx()) == "arith.select";
        let may_be_one =
            item.rule() == Rule::group && (nested || lists_types && section == Section::Types);
        may_be_one
            .then(|| Node::read(self.source, Rule::type_name, item.span().start as usize).ok())?
    }

    /// In `scf.while (%a = %b) {`, and wherever else a header names what its region receives, the
    /// names that are not defined yet are the region's arguments. One with no `=` or `:` after it is a
    /// counter.
    fn header_arguments(&mut self, types: &[Written]) -> Result<(), Error> {
        for span in std::mem::take(&mut self.draft.operands) {
            match self.scope.find(span)? {
                Some(_) => self.draft.operands.push(span),
                None => {
                    let after = self.source.text[span.end as usize..].trim_start();
                    let counter = after.starts_with([',', ')']).then(|| self.implied("index"));
                    let is_while = self.ir.name(self.ir.ops.last_idx()) == "scf.while";
                    let listed = types.get(self.draft.args.len()).filter(|_| is_while);
                    let listed =
                        listed.map(|&written| Written { span: Span::default(), ..written });
                    self.draft.args.push((span, counter.or(listed)));
                }
            }
        }
        Ok(())
    }

    /// The `[0, %i] [1, 8] [1, 1]` of a slice, as the generic form has it.
    fn read_slice(&mut self, entries: &[&str]) {
        let keys = ["static_offsets", "static_sizes", "static_strides"];
        let dynamic = i64::MIN.to_string();
        for (key, list) in keys.into_iter().zip(entries.chunks((entries.len() / 3).max(1))) {
            let stated =
                list.iter().map(|&entry| if entry.starts_with('%') { &*dynamic } else { entry });
            self.attribute(key, &format!("array<i64: {}>", stated.collect::<Vec<_>>().join(", ")));
        }
    }

    fn implied(&mut self, ty: &str) -> Written {
        Written { span: Span::default(), ty: self.ir.intern(ty) }
    }

    fn read_words(&mut self, words: &[Node<'s>], ty: Option<Written>) -> Result<(), Error> {
        match (self.draft.role, words) {
            (Role::Call, [callee]) => self.attribute("callee", callee.text()),
            (Role::FunctionValue, [function]) => self.attribute("value", function.text()),
            (Role::Number, [word]) => {
                let value = self.resolve(word.text());
                if !is_attribute(value) {
                    return Err(self.stray(word.span()));
                }
                match ty {
                    Some(ty) => {
                        self.attribute("value", &format!("{value} : {}", self.ir.text(ty.ty)))
                    }
                    None => {
                        self.attribute("value", value);
                        let ty = match value {
                            "true" | "false" => Some("i1"),
                            _ if text::whole(value).is_some() => Some("i64"),
                            _ => value.parse::<f64>().is_ok().then_some("f64"),
                        };
                        self.draft.result_types = Vec::from_iter(ty.map(|ty| self.implied(ty)));
                    }
                }
            }
            (Role::Unknown, [predicate])
                if self.ir.name(self.ir.ops.last_idx()) == "arith.cmpi" =>
            {
                self.attribute("predicate", predicate.text());
                self.draft.form = Form::Foreign;
            }
            (Role::Unknown, [properties])
                if self.ir.name(self.ir.ops.last_idx()).starts_with("kernel.") =>
            {
                for (key, value) in entries(properties.text()) {
                    self.attribute(key, value);
                }
                self.draft.form = Form::Foreign;
            }
            (Role::Unknown | Role::Extract | Role::Insert | Role::Shape, _)
            | (Role::If | Role::Number, [_, ..]) => {
                self.draft.form = Form::Foreign;
            }
            (Role::Drop, [flag]) if let Some(levels) = level_to_drop(flag.text()) => {
                self.attribute("levelToDrop", levels);
                self.draft.form = Form::Foreign;
            }
            (_, []) => {}
            _ => match words.iter().find(|word| !is_flag(word.text())) {
                Some(word) => return Err(self.stray(word.span())),
                None => self.draft.form = Form::Foreign,
            },
        }
        Ok(())
    }

    fn assign_types(&mut self, types: Vec<Written>, results: Vec<Written>) {
        let operands = self.draft.operands.len();
        let named = self.draft.result_count();
        let (operand_types, result_types) = match self.draft.role {
            Role::Return | Role::Yield | Role::Call | Role::If | Role::Conceal | Role::Reveal => {
                (types, results)
            }
            Role::IndirectCall if !types.is_empty() => {
                // The function's own type is not written apart.
                (std::iter::once(self.implied("(…) -> (…)")).chain(types).collect(), results)
            }
            Role::IndirectCall => (types, results),
            Role::Mul
            | Role::Add
            | Role::Sub
            | Role::Neg
            | Role::Relin
            | Role::Drop
            | Role::Rescale
            | Role::Bootstrap
            | Role::Init
            | Role::FunctionValue
            | Role::Number => {
                let ty = types.first();
                (
                    ty.map_or_else(Vec::new, |&ty| vec![ty; operands]),
                    ty.copied().into_iter().collect(),
                )
            }
            Role::Rotate => {
                let result = types.first().copied().into_iter().collect();
                (if types.len() == operands { types } else { Vec::new() }, result)
            }
            _ => (Vec::new(), self.guess_results(types, results, named)),
        };
        if self.draft.role == Role::IndirectCall {
            self.draft.form = Form::Foreign;
        }
        self.draft.operand_types.extend(operand_types);
        if self.draft.result_types.is_empty() {
            self.draft.result_types = result_types;
        }
    }

    fn guess_results(
        &mut self,
        types: Vec<Written>,
        results: Vec<Written>,
        named: usize,
    ) -> Vec<Written> {
        let written = types.first().map(|written| self.ir.text(written.ty));
        let implied =
            implied_type(self.ir.name(self.ir.ops.last_idx()), written).filter(|_| named == 1);
        if let Some(ty) = implied.map(|ty| self.aliases.get(ty).copied().unwrap_or(ty).to_owned()) {
            return vec![self.implied(&ty)];
        }
        let mut guess = if results.is_empty() { types } else { results };
        if named == 1 {
            let ciphertext = guess.iter().find(|guess| holds_ciphertext(self.ir.text(guess.ty)));
            guess = ciphertext.or(guess.last()).copied().into_iter().collect();
        }
        if guess.len() != named {
            guess.clear();
        }
        // A guess is no mention: the loose types cover the same text.
        guess.into_iter().map(|guess| Written { span: Span::default(), ..guess }).collect()
    }
}

/// Whether all of the op's syntax is operands, flags, attributes and types.
fn has_plain_syntax(role: Role) -> bool {
    !matches!(role, Role::Unknown | Role::Extract | Role::Insert | Role::Shape | Role::If)
}

/// A `dense` one is whole, since its brackets match, and can be too large to read twice.
fn is_attribute(text: &str) -> bool {
    let parsed = || Grammar::parse(Rule::attribute, text).is_ok_and(|pairs| pairs.as_str() == text);
    text.starts_with("dense<") || parsed()
}

/// The 2 of `<levelToDrop = 2>`.
fn level_to_drop(word: &str) -> Option<&str> {
    let (key, levels) = word.strip_prefix('<')?.strip_suffix('>')?.split_once('=')?;
    (key.trim() == "levelToDrop").then(|| levels.trim())
}

/// `overflow<nsw>`, or a way to round.
fn is_flag(word: &str) -> bool {
    word.ends_with('>')
        || ["to_nearest_even", "to_nearest_away", "downward", "upward", "toward_zero"]
            .contains(&word)
}

/// Those of such as `<diagonal_indices = [0, 1], bsgs_ratio = 4.0 : f64>`.
fn entries(properties: &str) -> impl Iterator<Item = (&str, &str)> {
    let inside = properties.strip_prefix('<').and_then(|rest| rest.strip_suffix('>'));
    let mut is_in_list = false;
    let ends_entry = move |c: char| {
        is_in_list = c == '[' || is_in_list && c != ']';
        c == ',' && !is_in_list
    };
    let entries = inside.unwrap_or_default().split(ends_entry);
    entries.filter_map(|entry| entry.split_once('=')).map(|(key, value)| (key.trim(), value.trim()))
}
