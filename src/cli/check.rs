//! `relin-opt check`.

use super::args::CheckArgs;
use super::{Failure, Terminal, files};
use crate::Module;
use crate::error::count;
use crate::report::amount;

pub fn run(args: &CheckArgs, terminal: Terminal) -> Result<(), Failure> {
    let options = args.common.options()?;
    let (name, bytes) = files::read(args.files.first().map(|path| path.as_path()))?;
    match Module::parse(&name, bytes)?.violations(&options)? {
        Ok(checked) => {
            let cost = amount(checked.cost, checked.costs_in_microseconds);
            terminal.say(format_args!(
                "{name}: legal for target {}: {}, cost {cost}",
                checked.target,
                count(checked.relins, "relin")
            ));
            Ok(())
        }
        Err(errors) => {
            errors.iter().for_each(|error| terminal.error(error));
            Err(Failure::Reported)
        }
    }
}
