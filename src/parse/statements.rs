//! The statement loop: reads ops one by one, tracks the open regions, and builds the IR.

use foldhash::HashMap;
use index_vec::IndexVec;

use super::draft::{Draft, Written};
use super::reader::{Open, Reader};
use super::scope::Scope;
use super::shapes::{Head, Shapes};
use super::syntax::{Name, OpSyntax};
use super::{Form, Mention, Node, Rule, Subject, Syntax};
use crate::base::words::{count, grouped};
use crate::base::{Error, Source, Span, limits};
use crate::dialect::{Role, Type, canonical_name, holds_ciphertext, text};
use crate::ir::{Ir, OpId, Signature, Symbol, ValueId};

const MOST_RESERVED: usize = 1 << 21;

pub fn parse(source: &Source) -> Result<(Ir, Syntax), Error> {
    // Most lines hold one op. Tables that never grow are never moved.
    let ops = memchr::memchr_iter(b'\n', source.text.as_bytes()).count().min(MOST_RESERVED);
    let mut reader = Reader {
        source,
        ir: Ir::with_capacity(ops),
        syntax: Syntax::with_capacity(ops),
        aliases: HashMap::default(),
        is_ciphertext_type: IndexVec::new(),
        draft: Draft::default(),
        scope: Scope::new(source),
        shapes: Shapes::default(),
        offset: 0,
        block: Ir::ROOT,
        open: Vec::new(),
    };
    reader.syntax.blocks.push(Span::default());
    reader.scope.enter(true);
    while reader.statement()? {}
    let Reader { mut ir, syntax, mut scope, .. } = reader;
    scope.leave(&mut ir, &syntax)?;
    ir.order_blocks().map_err(|fault| syntax.locate(source, fault))?;
    Ok((ir, syntax))
}

impl<'s> Reader<'s> {
    /// Reads one statement; `false` at the end of the file.
    fn statement(&mut self) -> Result<bool, Error> {
        if let Some(head) = self.shapes.recall(&self.source.text, self.offset, &mut self.draft) {
            self.offset = head.span.end as usize;
            let op = self.begin(head);
            return self.commit(op).map(|()| true);
        }
        let mut parts = self.read(Rule::statement)?.children();
        let first = parts.next().expect("a statement has a part");
        let span = first.span();
        match first.rule() {
            Rule::EOI => return self.end_of_file().map(|()| false),
            Rule::resources => self.ir.resources.push(first.text().into()),
            Rule::alias => {
                let mut texts = first.children().map(|part| part.text());
                let name = texts.next().unwrap_or("");
                let value = texts.next().unwrap_or("");
                self.aliases.insert(name, self.resolve(value));
                self.shapes.forget();
            }
            Rule::label => self.label(first)?,
            Rule::region_close => self.close_region(span)?,
            _ => self.operation(span, std::iter::once(first).chain(parts))?,
        }
        Ok(true)
    }

    fn read(&mut self, rule: Rule) -> Result<Node<'s>, Error> {
        let node = Node::read(self.source, rule, self.offset)?;
        self.offset = node.span().end as usize;
        Ok(node)
    }

    fn operation(
        &mut self,
        start: Span,
        head: impl Iterator<Item = Node<'s>>,
    ) -> Result<(), Error> {
        self.draft.reset();
        let mut name = start;
        for part in head {
            match part.rule() {
                Rule::definition => self.draft.results.push((part.span(), 1)),
                Rule::result_count => {
                    let count = text::whole(part.text())
                        .and_then(|count| count.try_into().ok())
                        .filter(|&count| count > 0);
                    let wrong = || self.source.error(part.span(), "not a number of results");
                    self.draft.results.last_mut().expect("follows a name").1 =
                        count.ok_or_else(wrong)?;
                }
                Rule::op_name => name = part.span(),
                Rule::quoted_name => (name, self.draft.form) = (part.span(), Form::Generic),
                Rule::operand => self.draft.operands.push(part.span()),
                _ => {}
            }
        }
        let spelt = text::unquoted(self.source.slice(name));
        let text = canonical_name(&spelt);
        if !text.contains('.')
            && !text.starts_with("unrealized_")
            && self.draft.form != Form::Generic
        {
            return Err(super::expected::not_an_op(self.source, name));
        }
        self.draft.role = Role::of(text);
        let mut head = Head { name: self.ir.intern(text), name_span: name, span: start };
        let op = self.begin(head);
        let (rule, tail) = super::forms::rules(text, &self.draft);
        let body = self.read(rule)?;
        self.fill(body, tail)?;
        head.span.end = self.offset as u32;
        self.shapes.remember(&self.source.text, head, &self.draft);
        self.proceed(op, start, 0)
    }

    fn begin(&mut self, Head { name, name_span, span }: Head) -> OpId {
        let op = self.ir.add_op(name, self.block);
        self.ir.blocks[self.block].ops.push(op);
        let form = self.draft.form;
        let location = Span::default();
        self.syntax.ops.push(OpSyntax { span, name: name_span, form, location })
    }

    /// Goes into the op's next region, or finishes the op. Its latest text began at `start`.
    fn proceed(&mut self, op: OpId, start: Span, region: u32) -> Result<(), Error> {
        if self.draft.tail.is_some() || region > 0 {
            self.syntax.joints.entry(op).or_default().push(start.to(Span::at(self.offset)));
        }
        if self.draft.tail.is_none() {
            self.syntax.dictionaries.extend(self.draft.dictionary.map(|span| (op, span)));
            return self.commit(op);
        }
        let brace = Span::new(self.offset - 1, self.offset);
        if self.open.len() >= limits::NESTING {
            let message = format!("regions nest deeper than the limit of {}", limits::NESTING);
            return Err(self.source.error(brace, message));
        }
        self.scope.enter(matches!(self.draft.role, Role::Func | Role::Module));
        self.block = self.ir.add_block(op, region);
        self.syntax.blocks.push(brace);
        let args = std::mem::take(&mut self.draft.args);
        let at_entry = args.is_empty();
        for (name, written) in args {
            self.argument(name, written)?;
        }
        self.open.push(Open { op, draft: std::mem::take(&mut self.draft), region, at_entry });
        Ok(())
    }

    fn close_region(&mut self, brace: Span) -> Result<(), Error> {
        let Some(Open { op, draft, region, .. }) = self.open.pop() else {
            return Err(self
                .source
                .error(brace, "this `}` closes nothing")
                .with_hint("remove it, or add the `{` that it belongs to"));
        };
        self.scope.leave(&mut self.ir, &self.syntax)?;
        self.block = self.ir.ops[op].block;
        self.draft = draft;
        let rule = self.draft.tail.take().expect("an open op has a tail");
        let tail = self.read(rule)?;
        self.fill(tail, rule)?;
        self.proceed(op, brace, region + 1)
    }

    fn label(&mut self, label: Node<'s>) -> Result<(), Error> {
        let span = label.span();
        let Some(open) = self.open.last_mut() else {
            return Err(self.source.error(span, "a block label outside any region"));
        };
        if std::mem::take(&mut open.at_entry) && self.ir.blocks[self.block].ops.is_empty() {
            self.syntax.blocks[self.block] = span;
        } else {
            self.block = self.ir.add_block(open.op, open.region);
            self.syntax.blocks.push(span);
        }
        for parameter in label.children().filter(|part| part.rule() == Rule::parameter) {
            let span = parameter.span();
            let (name, written, _) = self.parameter(parameter);
            let unnamed = || self.source.error(span, "a block argument needs a name");
            self.argument(name.ok_or_else(unnamed)?, Some(written))?;
        }
        Ok(())
    }

    fn argument(&mut self, name: Span, written: Option<Written>) -> Result<(), Error> {
        let value = self.ir.add_arg(self.block, written.map(|written| written.ty));
        self.syntax.values.push(Name { span: name, index: None });
        self.mention(written, Subject::Value(value));
        self.scope.define(&self.syntax, value, 1)
    }

    fn mention(&mut self, written: Option<Written>, subject: Subject) {
        let Some(Written { span, ty }) = written else { return };
        if !span.is_empty() && self.holds_ciphertext(ty) {
            self.syntax.mentions.push(Mention { span, ty, subject });
        }
    }

    fn holds_ciphertext(&mut self, ty: Symbol) -> bool {
        while self.is_ciphertext_type.len() <= ty.index() {
            let text = self.ir.text(self.is_ciphertext_type.next_idx());
            self.is_ciphertext_type.push(holds_ciphertext(text));
        }
        self.is_ciphertext_type[ty]
    }

    /// Moves the finished draft into the IR.
    fn commit(&mut self, op: OpId) -> Result<(), Error> {
        let mut draft = std::mem::take(&mut self.draft);
        let syntax = &mut self.syntax.ops[op];
        syntax.span.end = self.offset as u32;
        syntax.form = draft.form;
        syntax.location = draft.location;
        for &(attr, span) in &draft.attrs {
            self.ir.add_attr(op, attr);
            self.syntax.attrs.push(span);
        }
        if draft.role == Role::Func {
            self.signature(op, &mut draft);
        }
        self.commit_operands(op, &draft)?;
        self.commit_results(op, &draft)?;
        for &written in &draft.loose_types {
            self.mention(Some(written), Subject::Unknown(op));
        }
        self.draft = draft;
        Ok(())
    }

    fn signature(&mut self, op: OpId, draft: &mut Draft) {
        for (&written, index) in draft.operand_types.iter().zip(0..) {
            self.mention(Some(written), Subject::Parameter(op, index));
        }
        for (&written, index) in draft.result_types.iter().zip(0..) {
            self.mention(Some(written), Subject::Returned(op, index));
        }
        let inputs = draft.operand_types.drain(..).map(|written| written.ty).collect();
        let results = draft.result_types.drain(..).map(|written| written.ty).collect();
        self.ir.signatures.insert(op, Signature { inputs, results });
    }

    fn commit_operands(&mut self, op: OpId, draft: &Draft) -> Result<(), Error> {
        let operands = draft.operands.len();
        let types = draft.operand_types.len();
        if types > operands || types < operands && (draft.form == Form::Generic || types > 0) {
            return Err(self.miscounted(op, operands, "operand", types));
        }
        for (index, &span) in draft.operands.iter().enumerate() {
            let written = draft.operand_types.get(index).copied();
            let ty = written.map(|written| written.ty);
            let value = self.scope.find(span)?;
            let operand = self.ir.add_operand(op, value.unwrap_or(ValueId::new(0)), ty);
            self.syntax.uses.push(span);
            self.mention(written, Subject::Use(operand));
            match value {
                None => self.scope.postpone(operand, span),
                Some(value) => ty.into_iter().for_each(|ty| self.correct_guess(value, ty)),
            }
        }
        Ok(())
    }

    /// The type of an unknown op's result is a guess, which a use that spells the type out can correct.
    /// Not to a long ciphertext, though: the length in a use's type may be stale.
    fn correct_guess(&mut self, value: ValueId, ty: Symbol) {
        let ir = &self.ir;
        let guess = self.ir.values[value];
        if guess.ty == Some(ty) {
            return;
        }
        let is_guess = guess.op.is_some_and(|op| {
            self.syntax.ops[op].form == Form::Foreign && Role::of(ir.name(op)) == Role::Unknown
        });
        let both_ciphertexts = || {
            guess
                .ty
                .is_some_and(|guess| [guess, ty].iter().all(|&ty| holds_ciphertext(ir.text(ty))))
        };
        if is_guess && !both_ciphertexts() && Type::of(ir.text(ty)).length() <= Some(2) {
            self.ir.values[value].ty = Some(ty);
        }
    }

    fn commit_results(&mut self, op: OpId, draft: &Draft) -> Result<(), Error> {
        let named = draft.result_count();
        let types = draft.result_types.len();
        let name = self.syntax.ops[op].name;
        // `%r:1000000` declares much in few bytes.
        let most = limits::VALUES.min(self.source.text.len());
        if self.ir.values.len() + named > most {
            return Err(self
                .source
                .error(name, format!("this passes the limit of {}", count(most, "value")))
                .with_hint(format!(
                    "a file may have one for each of its bytes, up to {}",
                    grouped(limits::VALUES as u64)
                )));
        }
        if named != types && named > 0 && (types > 0 || draft.form == Form::Generic) {
            return Err(self.miscounted(op, named, "result", types));
        }
        let may_be_unnamed = matches!(
            draft.role,
            Role::For | Role::If | Role::Call | Role::IndirectCall | Role::Generic
        );
        let unnamed =
            (named == 0 && may_be_unnamed).then_some((Span::at(name.start as _), types as _));
        let mut types = draft.result_types.iter().copied();
        for &(span, count) in draft.results.iter().chain(&unnamed) {
            let first = self.ir.values.next_idx();
            for index in 0..count {
                let written = types.next();
                let value = self.ir.add_result(op, written.map(|written| written.ty));
                self.syntax.values.push(Name { span, index: (count > 1).then_some(index) });
                self.mention(written, Subject::Value(value));
            }
            if !span.is_empty() {
                self.scope.define(&self.syntax, first, count)?;
            }
        }
        Ok(())
    }

    fn miscounted(&self, op: OpId, values: usize, noun: &str, types: usize) -> Error {
        let values = count(values, noun);
        let types = count(types, &format!("{noun} type"));
        let message = format!("`{}` has {values} but {types}", self.ir.name(op));
        self.source
            .error(self.syntax.ops[op].name, message)
            .with_hint(format!("write one type for each {noun}"))
    }

    fn end_of_file(&self) -> Result<(), Error> {
        let Some(open) = self.open.last() else { return Ok(()) };
        let joint = self.syntax.joints[&open.op].last().expect("an open op has a head");
        let brace = Span { start: joint.end - 1, end: joint.end };
        Err(self
            .source
            .error(brace, "this `{` is never closed")
            .with_hint("the file ends inside this region: add a `}`"))
    }
}
