//! Bristol circuits: AND is a product, XOR a sum, OR is `a + b + ab`, and INV adds the constant 1.
//!
//! Bristol Fashion has three header lines: gates and wires, the input widths, the output widths. The
//! older format has two, the second with both parties' input widths and the output width. In both, the
//! inputs are the first wires and the outputs the last.

use foldhash::HashMap;
use pest::Parser as _;

use crate::base::words::{clip, count};
use crate::base::{Error, Source, Span, limits};
use crate::ir::netlist::{Netlist, Wire};

#[derive(pest_derive::Parser)]
#[grammar = "grammar/bristol.pest"]
struct Grammar;

const GATES: [&str; 7] = ["AND", "XOR", "OR", "INV", "EQ", "EQW", "MAND"];

/// MLIR never begins with a digit. It can begin with `#`, but an alias that is left open has its `=` last.
pub fn detect(text: &str) -> bool {
    let lines = text.trim_start_matches('\u{FEFF}').split(['\n', '\r']).map(str::trim);
    let is_open_alias =
        |line: &str| line.starts_with(|c: char| c.is_ascii_alphabetic()) && line.ends_with('=');
    let is_comment = |line: &str| line.strip_prefix('#').is_some_and(|rest| !is_open_alias(rest));
    let mut code = lines.filter(|line| !line.is_empty() && !is_comment(line));
    code.next().is_some_and(|line| line.starts_with(|c: char| c.is_ascii_digit()))
}

pub fn import(source: &Source) -> Result<Netlist, Error> {
    let mut lines = lines(source)?.peekable();
    let in_header =
        |line: &Result<Line, Error>| !line.as_ref().is_ok_and(|line| line.gate.is_some());
    let header =
        std::iter::from_fn(|| lines.next_if(in_header)).take(3).collect::<Result<Vec<_>, _>>()?;
    let Header { gates, wires, inputs, outputs } = Header::read(source, &header)?;
    let mut importer = Importer {
        source,
        wires,
        netlist: Netlist::new("circuit"),
        known: HashMap::with_capacity_and_hasher(
            wires.min(source.text.len() / 16),
            Default::default(),
        ),
    };
    for wire in 0..inputs {
        let input = importer.netlist.input(format!("w{wire}"));
        importer.known.insert(wire, input);
    }
    let mut seen = 0;
    for line in lines {
        importer.gate(&line?)?;
        seen += 1;
    }
    let disagreement = |index: usize, message: String| {
        source
            .error(header[0].numbers[index].1, message)
            .with_hint("correct the header, or check that the file is complete")
    };
    if seen != gates {
        let gates = count(gates, "gate");
        return Err(disagreement(0, format!("the header says {gates}, but the file has {seen}")));
    }
    for wire in wires - outputs..wires {
        let unset = || {
            disagreement(1, format!("by the header wire {wire} is an output, but no gate sets it"))
        };
        importer.netlist.output(*importer.known.get(&wire).ok_or_else(unset)?);
    }
    Ok(importer.netlist)
}

struct Line {
    span: Span,
    numbers: Vec<(usize, Span)>,
    gate: Option<Span>,
}

/// The lines that are not blank.
fn lines(source: &Source) -> Result<impl Iterator<Item = Result<Line, Error>>, Error> {
    let all = Grammar::parse(Rule::lines, &source.text).ok().and_then(|mut pairs| pairs.next());
    let end = all.as_ref().map_or(0, |all| all.as_span().end());
    let Some(all) = all.filter(|_| end == source.text.len()) else {
        let message = "this is not a line of a Bristol circuit";
        return Err(source
            .error(source.line_around(end as u32), message)
            .with_hint("a gate is written `2 1 INPUT INPUT OUTPUT AND`"));
    };
    let spans =
        all.into_inner().map(|line| Span::new(line.as_span().start(), line.as_span().end()));
    let filled =
        spans.filter(|&span| source.slice(span).bytes().any(|b| b.is_ascii_alphanumeric()));
    Ok(filled.map(|span| Line::read(source, span)))
}

impl Line {
    fn read(source: &Source, span: Span) -> Result<Line, Error> {
        let mut line = Line { span, numbers: Vec::with_capacity(5), gate: None };
        let mut end = span.start as usize;
        let kind = |byte: &u8| (byte.is_ascii_digit(), byte.is_ascii_alphabetic());
        for token in source.slice(span).as_bytes().chunk_by(|a, b| kind(a) == kind(b)) {
            let span = Span::new(end, end + token.len());
            end += token.len();
            match kind(&token[0]) {
                (true, _) => match source.slice(span).parse() {
                    Ok(number @ 0..=limits::VALUES) => line.numbers.push((number, span)),
                    _ => {
                        let limit = count(limits::VALUES, "wire");
                        return Err(source
                            .error(span, format!("this is past the limit of {limit} or gates")));
                    }
                },
                (_, true) => line.gate = Some(span),
                _ => {}
            }
        }
        Ok(line)
    }
}

struct Header {
    gates: usize,
    wires: usize,
    inputs: usize,
    outputs: usize,
}

impl Header {
    fn read(source: &Source, lines: &[Line]) -> Result<Self, Error> {
        let wrong = |line: Option<&Line>, message: &str| {
            let span = line.map_or(Span::default(), |line| line.span);
            source.error(span, message).with_hint(
                "the header is `GATES WIRES`, then the number of inputs and each one's width, then \
                 the same for the outputs",
            )
        };
        let numbers = |line: &Line| line.numbers.iter().map(|number| number.0).collect::<Vec<_>>();
        let widths = |line: &Line| match &numbers(line)[..] {
            [count, widths @ ..] if *count == widths.len() => Ok(widths.iter().sum()),
            _ => Err(wrong(Some(line), "the first number is not the count of the widths after it")),
        };
        let Some(&[gates, wires]) = lines.first().map(numbers).as_deref() else {
            return Err(wrong(lines.first(), "expected the number of gates and of wires"));
        };
        let (inputs, outputs) = match (lines, lines.get(1).map(numbers).as_deref()) {
            ([_, inputs, outputs], _) => (widths(inputs)?, widths(outputs)?),
            (_, Some(&[first, second, outputs])) => (first + second, outputs),
            _ => return Err(wrong(lines.last(), "the header is incomplete")),
        };
        if inputs.max(outputs) > wires {
            return Err(wrong(lines.first(), "there are fewer wires than inputs or outputs"));
        }
        if inputs > limits::BRISTOL_INPUTS {
            let limit = count(limits::BRISTOL_INPUTS, "input wire");
            return Err(source.error(lines[1].span, format!("this is past the limit of {limit}")));
        }
        Ok(Header { gates, wires, inputs, outputs })
    }
}

struct Importer<'s> {
    source: &'s Source,
    wires: usize,
    netlist: Netlist,
    /// A map, so that memory follows the file's size and not the header's claim.
    known: HashMap<usize, Wire>,
}

impl Importer<'_> {
    fn gate(&mut self, line: &Line) -> Result<(), Error> {
        let error = |span, message: String| self.source.error(span, message);
        let Some(name_span) = line.gate else {
            return Err(error(line.span, "this gate has no name".into())
                .with_hint(format!("end the line with one of {}", GATES.join(", "))));
        };
        let name = self.source.slice(name_span);
        let fan_out = line.numbers.get(1).map_or(1, |number| number.0.max(1));
        let (ins, outs) = match name {
            "AND" | "XOR" | "OR" | "LOR" => (2, 1),
            "INV" | "NOT" | "EQ" | "EQW" => (1, 1),
            "MAND" => (2 * fan_out, fan_out),
            _ => {
                let hint = format!("the gates are {}", GATES.join(", "));
                return Err(
                    error(name_span, format!("unknown gate `{}`", clip(name, 30))).with_hint(hint)
                );
            }
        };
        let (inputs, outputs) = match &line.numbers[..] {
            [(i, _), (o, _), wires @ ..] if (*i, *o, wires.len()) == (ins, outs, ins + outs) => {
                wires.split_at(ins)
            }
            _ => {
                let takes = count(ins, "input");
                let gives = count(outs, "output");
                return Err(error(line.span, format!("{name} has {takes} and {gives}")).with_hint(
                    format!("write `{ins} {outs}`, then {}", count(ins + outs, "wire")),
                ));
            }
        };
        for (index, &(output, span)) in outputs.iter().enumerate() {
            let first = inputs[index];
            let wire = match name {
                "EQ" if first.0 > 1 => {
                    return Err(error(first.1, "EQ sets a wire to 0 or 1".into()));
                }
                "EQ" => self.netlist.constant(first.0 as i64),
                "EQW" => self.get(first)?,
                _ => {
                    let a = self.get(first)?;
                    let b = match inputs.get(outs + index) {
                        Some(&second) => self.get(second)?,
                        None => self.netlist.constant(1),
                    };
                    let wire = match name {
                        "AND" | "MAND" => self.netlist.mul(a, b),
                        "OR" | "LOR" => {
                            let either = self.netlist.add(a, b);
                            let both = self.netlist.mul(a, b);
                            self.netlist.add(either, both)
                        }
                        _ => self.netlist.add(a, b),
                    };
                    self.netlist.rename(wire, format!("w{output}"))
                }
            };
            self.check_range((output, span))?;
            if self.known.insert(output, wire).is_some() {
                return Err(self
                    .source
                    .error(span, format!("wire {output} is set twice"))
                    .with_hint("each wire is an input, or the output of one gate"));
            }
        }
        Ok(())
    }

    fn get(&self, (wire, span): (usize, Span)) -> Result<Wire, Error> {
        self.check_range((wire, span))?;
        self.known.get(&wire).copied().ok_or_else(|| {
            self.source
                .error(span, format!("wire {wire} is read before it is set"))
                .with_hint("each gate comes after the gates that feed it")
        })
    }

    fn check_range(&self, (wire, span): (usize, Span)) -> Result<(), Error> {
        if wire < self.wires {
            return Ok(());
        }
        let message =
            format!("there is no wire {wire}: the header says {}", count(self.wires, "wire"));
        Err(self.source.error(span, message).with_hint("wires are numbered from 0"))
    }
}
