//! Syntax errors in the user's terms: what was expected, what was found, and how the op is written.

use pest::error::{ErrorVariant, InputLocation};

use super::Rule;
use crate::base::words::{clip, suggestion};
use crate::base::{Error, Source, Span};
use crate::dialect::usage;

const GENERAL: &str = "an op is written `%result = dialect.op %operand, %operand : type`";

pub fn explain(source: &Source, base: usize, error: &pest::error::Error<Rule>) -> Error {
    let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
    let rest = &source.text[base + at..];
    let blanks = rest.len() - rest.trim_start().len();
    // At the end of the file, point at the last text instead of an empty line.
    let span = match token(&rest[blanks..]) {
        "" => Span::at(source.text.trim_end().len()),
        token => Span::new(base + at + blanks, base + at + blanks + token.len()),
    };
    let ErrorVariant::ParsingError { positives, .. } = &error.variant else {
        return source
            .error(span, "brackets nest too deeply in this op")
            .with_hint("the parser has room for at least 200 levels");
    };
    let mut expected: Vec<_> = positives.iter().filter_map(|&rule| describe(rule)).collect();
    expected.sort_unstable();
    expected.dedup();
    let found = match source.slice(span) {
        "" => "the end of the file".into(),
        token => format!("`{}`", clip(token, 30)),
    };
    let line = source.line_around(span.start);
    let follows_code =
        !source.text[line.start as usize..span.start.max(line.start) as usize].trim().is_empty();
    let message = match &expected[..] {
        ["an op"] if follows_code && found == "`,`" => "expected a value after this `,`".into(),
        ["an op"] if follows_code && found.starts_with("`%") => {
            format!("expected `,` before {found}")
        }
        ["an op"] if follows_code => format!("unexpected {found}"),
        _ if source.text[span.end as usize..].starts_with('<') => {
            format!("the `<` after {found} is never closed")
        }
        [] => format!("unexpected {found}"),
        [only] => format!("expected {only}, found {found}"),
        [most @ .., last] => format!("expected {} or {last}, found {found}", most.join(", ")),
    };
    source.error(span, message).with_hint(hint(source, span))
}

/// A bare word where an op should begin.
pub fn not_an_op(source: &Source, name: Span) -> Error {
    let whole = token(&source.text[name.start as usize..]);
    let word = clip(whole, 30);
    let name = Span::new(name.start as usize, name.start as usize + whole.len());
    let hint = suggestion(&word, ["return", "module", "call"])
        .or_else(|| {
            Some(format!("did you mean `fhe.{word}`?"))
                .filter(|_| usage(&format!("fhe.{word}")).is_some())
        })
        .unwrap_or_else(|| hint(source, name));
    source.error(name, format!("expected an op, found `{word}`")).with_hint(hint)
}

/// The usage of the op on the line of the fault, if it is one that we know.
fn hint(source: &Source, span: Span) -> String {
    if let Some(stray) = source.slice(span).chars().find(|c| !c.is_ascii() || c.is_ascii_control())
    {
        return format!(
            "the character U+{:04X} can stand only in a comment or a string",
            stray as u32
        );
    }
    let line = source.slice(source.line_around(span.start));
    let mut words = line.split(|c: char| !c.is_ascii_alphanumeric() && c != '.' && c != '_');
    words.find_map(usage).unwrap_or(GENERAL.into())
}

fn token(text: &str) -> &str {
    let in_word = |c: char| c.is_alphanumeric() || "%!#@^._".contains(c);
    match text.chars().next() {
        Some(first) if !in_word(first) => &text[..first.len_utf8()],
        _ => &text[..text.find(|c| !in_word(c)).unwrap_or(text.len())],
    }
}

fn describe(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::statement | Rule::op_name | Rule::quoted_name => "an op",
        Rule::definition | Rule::operand | Rule::passed | Rule::carried => "a value such as `%x`",
        Rule::parameter => "an argument such as `%x: !fhe.ct`",
        Rule::type_name | Rule::result_type | Rule::bare_result => "a type",
        Rule::type_list | Rule::function_type => "a type list in `(…)`",
        Rule::integer | Rule::result_count => "a whole number",
        Rule::bound | Rule::bound_map => "a loop bound",
        Rule::symbol => "a name such as `@main`",
        Rule::key => "an attribute's name",
        Rule::attribute => "an attribute's value",
        Rule::dictionaries => "an array of dictionaries",
        Rule::region_open => "`{`",
        Rule::close_paren => "`)`",
        Rule::colon => "`:`",
        Rule::to => "`to`",
        _ => return None,
    })
}
