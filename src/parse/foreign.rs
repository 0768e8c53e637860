//! Names the formats that people take for ours. It is asked only about a file that could not be read.

use crate::base::{Error, Source};

const FORMATS: &str = "relin-opt reads its own `fhe` IR, HEIR's IR and Bristol circuits";
const CIRCUIT: &str = "convert it to a Bristol circuit of AND, XOR and INV gates";
const MODEL: &str = "import it with torch-mlir, and give that to `relin-opt-heir`";

/// `None` if the file does not look like any of them.
pub fn refusal(source: &Source) -> Option<Error> {
    let text = source.text.trim_start_matches('\u{FEFF}');
    let has_line = |start: &str| text.lines().any(|line| line.trim_start().starts_with(start));
    // An ONNX file is a protocol buffer, whose first field is the format's version.
    let (format, remedy) = if text.starts_with('\u{8}') || source.name.ends_with(".onnx") {
        ("an ONNX model", MODEL)
    } else if text.starts_with("aag ") || text.starts_with("aig ") {
        ("an AIGER circuit", CIRCUIT)
    } else if has_line(".model") || has_line(".inputs") {
        ("a BLIF circuit", CIRCUIT)
    } else if text.split_whitespace().any(|word| word == "endmodule") {
        ("Verilog", CIRCUIT)
    } else {
        return None;
    };
    let message = format!("{} looks like {format}, but {FORMATS}", source.label());
    Some(Error::new(message).with_hint(remedy))
}
