//! A unified diff that `patch` and `git apply` accept.

use std::fmt::Write as _;

use anstyle::{AnsiColor, Style};
use foldhash::{HashMap, HashSet};
use similar::udiff::UnifiedHunkHeader;
use similar::{Algorithm, DiffOp, DiffTag, capture_diff_slices, group_diff_ops};

const CONTEXT: usize = 3;
/// Words are matched only in two lines of at most this many bytes, since that can be quadratic.
const MARKED_BYTES: usize = 20_000;

/// What to say after the `@@` of the hunk that has this line of the new text. They come in the order of their lines.
pub type Note = (usize, String);

/// Empty if the texts are equal. They begin at `first_line` of the file.
pub fn unified(
    file: &str,
    first_line: usize,
    old: &str,
    new: &str,
    notes: &[Note],
    colors: bool,
) -> String {
    // To `patch`, only a line feed ends a line.
    let [old, new] = [old, new].map(|text| text.split_inclusive('\n').collect::<Vec<_>>());
    let ops = changes(&old, &new);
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
            let (old_index, old_len) = shift(op.old_range());
            let (new_index, new_len) = shift(op.new_range());
            DiffOp::Replace { old_index, old_len, new_index, new_len }
        });
        paint(&mut out, AnsiColor::Cyan.on_default(), &UnifiedHunkHeader::new(&ends).to_string());
        let [start, end] = [ends[0].new_range().start, ends[1].new_range().end]
            .map(|index| notes.partition_point(|note| note.0 <= index));
        if start < end {
            let _ = write!(out, " {}", listed_notes(&notes[start..end]));
        }
        out.push('\n');
        for op in &hunk {
            let before = &old[op.old_range()];
            let after = &new[op.new_range()];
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

fn listed_notes(notes: &[Note]) -> String {
    notes.iter().map(|note| &note.1[..]).collect::<Vec<_>>().join("; ")
}

/// A line that only one side has matches nothing. Without those lines the sides are all but equal, which
/// is the quick case of any diff algorithm.
fn changes(old: &[&str], new: &[&str]) -> Vec<DiffOp> {
    let shared = |ours: &[&str], theirs: &[&str]| {
        let theirs: HashSet<_> = theirs.iter().collect();
        (0..ours.len()).filter(|&line| theirs.contains(&ours[line])).collect::<Vec<_>>()
    };
    let in_old = shared(old, new);
    let in_new = shared(new, old);
    let [left, right] = [(old, &in_old), (new, &in_new)]
        .map(|(text, lines)| lines.iter().map(|&line| text[line]).collect::<Vec<_>>());
    let equal = capture_diff_slices(Algorithm::Myers, &left, &right)
        .into_iter()
        .filter(|op| op.tag() == DiffTag::Equal);
    let matches = equal
        .flat_map(|op| op.old_range().zip(op.new_range()))
        .map(|(a, b)| (in_old[a], in_new[b]));
    let mut ops = Vec::new();
    let mut old_index = 0;
    let mut new_index = 0;
    for (a, b) in matches.chain([(old.len(), new.len())]) {
        if (a, b) != (old_index, new_index) {
            ops.push(DiffOp::Replace {
                old_index,
                old_len: a - old_index,
                new_index,
                new_len: b - new_index,
            });
        }
        match ops.last_mut() {
            _ if a == old.len() => {}
            Some(DiffOp::Equal { len, .. }) => *len += 1,
            _ => ops.push(DiffOp::Equal { old_index: a, new_index: b, len: 1 }),
        }
        old_index = a + 1;
        new_index = b + 1;
    }
    ops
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
