//! A unified diff that `patch` and `git apply` accept.

use std::fmt::Write as _;

use anstyle::{AnsiColor, Style};
use foldhash::HashMap;
use similar::udiff::UnifiedHunkHeader;
use similar::{Algorithm, DiffOp, DiffTag, capture_diff_slices, group_diff_ops};

use crate::Optimized;

const CONTEXT: usize = 3;
/// Words are matched only in two lines of at most this many bytes, since that can be quadratic.
const MARKED_BYTES: usize = 20_000;

pub fn diff(optimized: &Optimized, colors: bool) -> String {
    let input = &optimized.input.source;
    unified(&input.name, input.first_line, &input.text, &optimized.text, colors)
}

/// Empty if the texts are equal. They begin at `first_line` of the file.
pub fn unified(file: &str, first_line: usize, old: &str, new: &str, colors: bool) -> String {
    // To `patch`, only a line feed ends a line.
    let [old, new] = [old, new].map(|text| text.split_inclusive('\n').collect::<Vec<_>>());
    let ops = capture_diff_slices(Algorithm::Patience, &old, &new);
    let mut out = String::new();
    let paint = |out: &mut String, style: Style, text: &str| match colors && !text.is_empty() {
        true => drop(write!(out, "{style}{text}{style:#}")),
        false => *out += text,
    };
    for hunk in group_diff_ops(ops, CONTEXT) {
        for (mark, side) in
            [("---", "a"), ("+++", "b")].into_iter().take(if out.is_empty() { 2 } else { 0 })
        {
            paint(&mut out, Style::new().bold(), &format!("{mark} {}", path(side, file)));
            out.push('\n');
        }
        let shift = |range: std::ops::Range<usize>| (range.start + first_line - 1, range.len());
        let ends = [hunk[0], hunk[hunk.len() - 1]].map(|op| {
            let ((old_index, old_len), (new_index, new_len)) =
                (shift(op.old_range()), shift(op.new_range()));
            DiffOp::Replace { old_index, old_len, new_index, new_len }
        });
        paint(&mut out, AnsiColor::Cyan.on_default(), &UnifiedHunkHeader::new(&ends).to_string());
        out.push('\n');
        for op in &hunk {
            let (before, after) = (&old[op.old_range()], &new[op.new_range()]);
            let sides = match op.tag() {
                DiffTag::Equal => vec![(" ", Style::new(), before, &[][..])],
                _ => vec![
                    ("-", AnsiColor::Red.on_default(), before, after),
                    ("+", AnsiColor::Green.on_default(), after, before),
                ],
            };
            for (sign, style, lines, others) in sides {
                let counterparts: HashMap<_, _> = others
                    .iter()
                    .filter(|_| colors)
                    .map(|&line| (first_word(line), line))
                    .collect();
                for line in lines {
                    let text = line.trim_end_matches(['\r', '\n']);
                    paint(&mut out, style, sign);
                    for (changed, words) in
                        marked(text, counterparts.get(&first_word(line)).copied())
                    {
                        paint(&mut out, if changed { style.bold().invert() } else { style }, words);
                    }
                    out += &line[text.len()..];
                    if !line.ends_with('\n') {
                        out += "\n\\ No newline at end of file\n";
                    }
                }
            }
        }
    }
    out
}

/// The pass never renames a result, so an op's line begins the same before and after.
fn first_word(line: &str) -> Option<&str> {
    line.split([' ', '\t', '(']).find(|word| !word.is_empty())
}

/// The line in runs, each with whether its counterpart lacks it.
fn marked<'l>(line: &'l str, counterpart: Option<&str>) -> Vec<(bool, &'l str)> {
    let Some(other) = counterpart.filter(|other| line.len() + other.len() <= MARKED_BYTES) else {
        return vec![(false, line)];
    };
    let in_word =
        |byte: &u8| byte.is_ascii_alphanumeric() || !byte.is_ascii() || b"%#_.$-".contains(byte);
    let [ours, theirs] = [line, other]
        .map(|text| text.as_bytes().chunk_by(|a, b| in_word(a) && in_word(b)).collect::<Vec<_>>());
    let mut rest = line;
    let run = |op: DiffOp| {
        let (run, after) = rest.split_at(ours[op.old_range()].iter().map(|word| word.len()).sum());
        rest = after;
        (op.tag() != DiffTag::Equal, run)
    };
    capture_diff_slices(Algorithm::Myers, &ours, &theirs).into_iter().map(run).collect()
}

/// The file's name as git writes it in a header.
fn path(side: &str, file: &str) -> String {
    let file = if cfg!(windows) { file.replace('\\', "/") } else { file.into() };
    let path = format!("{side}/{}", file.trim_start_matches("./").trim_start_matches('/'));
    if !path.contains(|c: char| c.is_ascii_control() || c == '"' || c == '\\') {
        return if path.contains(' ') { path + "\t" } else { path };
    }
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        _ if c.is_ascii_control() => format!("\\{:03o}", c as u32),
        _ => c.into(),
    };
    format!("\"{}\"", path.chars().map(escape).collect::<String>())
}
