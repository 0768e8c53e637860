//! `relin-opt domains`.

use super::args::DomainsArgs;
use super::{Failure, files, read_samples};
use crate::contract::Options;
use crate::parse::Document;
use crate::passes::numbers::stated::real;
use crate::passes::numbers::wide_domains;
use crate::passes::target_for;

pub fn run(args: &DomainsArgs) -> Result<(), Failure> {
    let input = Document::parse(files::source(args.file.as_deref())?)?;
    let program = &input.program;
    let options = Options { function: args.function.clone(), ..Options::new() };
    let options = options.samples(read_samples(&args.samples)?);
    let domains = target_for(program, &options)
        .and_then(|target| wide_domains::of(program, &options, &target))
        .map_err(|fault| input.locate(fault))?;
    let mut lines = String::new();
    for (op, domain) in domains {
        let ends = domain.into_iter().flatten().map(|end| format!(" {}", real(end)));
        lines += &format!("{}{}\n", program.ir.name(op), ends.collect::<String>());
    }
    files::print(lines)
}
