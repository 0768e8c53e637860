//! `relin-opt FILE`.

use super::args::{Emit, OptimizeArgs};
use super::files::{self, Staged};
use super::{Failure, Terminal};
use crate::Module;

pub fn run(args: &OptimizeArgs, terminal: Terminal) -> Result<(), Failure> {
    let options = args.common.options()?.strategy(args.strategy.into());
    let (name, bytes) = files::read(args.file.as_deref())?;
    let module = Module::parse(&name, bytes)?;
    let optimized = module.optimize(&options)?;
    let text = match args.emit {
        Emit::Ir => optimized.to_string(),
        Emit::Lp => crate::print::lp(&module, &options)?,
        Emit::Generic => optimized.to_generic()?,
    };
    let output = Staged::new(args.output.as_deref(), module.source.encoding.encode(text))?;
    if let Some(path) = &args.report {
        let json = serde_json::to_string_pretty(optimized.report())
            .expect("a report is plain data")
            + "\n";
        Staged::new(Some(path), json.into())?.commit()?;
    }
    output.commit()?;
    if !args.common.quiet {
        optimized.warnings().for_each(|warning| terminal.warning(&warning));
        terminal.say(format_args!("{name}: {}", optimized.report()));
    }
    Ok(())
}
