//! The samples as calls of one function, with the results that those have in the clear.

use foldhash::HashSet;

use super::circuits::{Circuits, MARGIN_BITS, levels_of};
use super::thinning;
use crate::base::Error;
use crate::base::words::{count, grouped};
use crate::contract::{Options, Rows};
use crate::dialect::{Dialect, Program};
use crate::evaluate::{Interface, Kind, entry, execute, largest};
use crate::ir::{Fault, Site};
use crate::target::choose::{Needs, Room};
use crate::target::{Library, Target};

/// A float holds no small number beside a larger one, and no library encodes one.
const LARGEST_NUMBER: f64 = (1u64 << 60) as f64;

pub struct Workload {
    pub library: Library,
    pub interface: Interface,
    calls: Vec<Vec<Vec<f64>>>,
    /// By call: the slots of each ciphertext that it takes.
    pub inputs: Vec<Vec<Vec<f64>>>,
    /// By call: the slots of each ciphertext that it gives.
    pub outputs: Vec<Vec<Vec<f64>>>,
    /// By argument: its least and its largest number.
    pub ranges: Vec<[f64; 2]>,
    /// By result: the largest magnitude of its own numbers, and that of all its slots.
    pub largest: Vec<f64>,
    pub largest_slot: Vec<f64>,
}

impl Workload {
    /// With the circuits of this very program.
    pub fn new(
        program: &Program,
        options: &Options,
        target: &Target,
    ) -> Result<(Self, Circuits), Fault> {
        let library = library(program, target)?;
        let function = entry(program, options.function.as_deref())?;
        let interface = Interface::new(program, function)?;
        let arguments = arguments(program, &interface, options, target)?;
        let samples = arguments.iter().map(Rows::count).max().unwrap_or(1);
        let call = |sample| arguments.iter().map(|rows| rows.row(sample).to_vec()).collect();
        let range = |rows: &Rows| {
            let numbers = (0..rows.count()).flat_map(|sample| rows.row(sample));
            let widen = |[least, most]: [f64; 2], &number| [least.min(number), most.max(number)];
            numbers.fold([f64::INFINITY, f64::NEG_INFINITY], widen)
        };
        let mut workload = Workload {
            library,
            interface,
            calls: thinning::kept(&arguments, samples).into_iter().map(call).collect(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            ranges: arguments.iter().map(range).collect(),
            largest: Vec::new(),
            largest_slot: Vec::new(),
        };
        workload.inputs = workload.calls().map(|call| workload.interface.inputs(&call)).collect();
        let circuits = workload.circuits(program)?;
        workload.run_in_clear(&circuits)?;
        Ok((workload, circuits))
    }

    /// For the program, or for any rewrite of it.
    pub fn circuits(&self, program: &Program) -> Result<Circuits, Fault> {
        Circuits::new(program, &self.interface, self.calls())
    }

    fn calls(&self) -> impl Iterator<Item = Vec<&[f64]>> {
        self.calls.iter().map(|call| call.iter().map(Vec::as_slice).collect())
    }

    fn run_in_clear(&mut self, circuits: &Circuits) -> Result<(), Fault> {
        for (call, inputs) in self.inputs.iter().enumerate() {
            let (circuit, results) = circuits.of(call);
            let outlets: HashSet<_> = circuit.outputs.iter().collect();
            let mut too_large = None;
            let outputs = execute(circuit, inputs, circuit.slots, |id, _, slots| {
                let step = &circuit.steps[id];
                let constant = step.kind.plaintext().map_or(&[][..], |plain| plain.period());
                let is_encoded = matches!(step.kind, Kind::Input(_)) || outlets.contains(&id);
                let most = if is_encoded { LARGEST_NUMBER } else { f64::MAX };
                if largest(slots.iter().copied()) > most
                    || largest(constant.iter().copied()) > LARGEST_NUMBER
                {
                    too_large.get_or_insert(step.value);
                }
            });
            if let Some(value) = too_large {
                let message =
                    "on the samples this has a number above 2^60, which is too large to encrypt";
                let hint = "divide the arguments by a constant first, or check the samples";
                return Err(Fault::new(Site::Value(value), message).hint(hint));
            }
            self.largest.resize(results.len(), 0.0);
            self.largest_slot.resize(results.len(), 0.0);
            for (index, result) in results.iter().enumerate() {
                let slots = outputs[result.rows.clone()].iter().flatten().copied();
                self.largest[index] = self.largest[index].max(largest(result.read(&outputs)));
                self.largest_slot[index] = self.largest_slot[index].max(largest(slots));
            }
            self.outputs.push(outputs);
        }
        Ok(())
    }

    /// What a version of the program asks of its parameters.
    pub fn needs(&self, program: &Program, circuits: &Circuits) -> Needs {
        let of_results = (0..self.largest.len()).map(|result| self.room_of(result, circuits).0);
        let secrets =
            self.interface.arguments.iter().zip(&self.ranges).filter(|pair| pair.0.is_secret);
        let of_arguments = room(1, largest(secrets.flat_map(|(_, &range)| range)));
        circuits.needs(program, of_results.chain([of_arguments]).collect())
    }

    /// With the levels that the result has spent.
    pub fn room_of(&self, result: usize, circuits: &Circuits) -> (Room, u32) {
        let last = circuits.lowest_of(result);
        (room(levels_of(last), self.largest_slot[result]), last.spent)
    }

    /// Whether some sample gives one, or takes a negative number, as a sample of the same kind may then give.
    pub fn has_negative_result(&self) -> bool {
        self.ranges.iter().any(|&[least, _]| least < 0.0)
            || self.outputs.iter().flatten().flatten().any(|&number| number < 0.0)
    }

    /// What a result's error is measured by. One that is always 0 has no size of its own.
    pub fn size_of(&self, result: usize) -> f64 {
        if self.largest[result] > 0.0 { self.largest[result] } else { 1.0 }
    }
}

fn room(levels: u32, magnitude: f64) -> Room {
    Room { levels, bits: (magnitude.log2() + MARGIN_BITS).max(0.0) }
}

fn library(program: &Program, target: &Target) -> Result<Library, Fault> {
    let says_exact =
        ["scheme.bgv", "scheme.bfv"].iter().any(|key| program.module_attr(key).is_some());
    let cause = match (target.library(), target.scheme()) {
        _ if program.dialect == Dialect::Heir && (says_exact || target.is_exact()) => {
            "through HEIR they are for CKKS alone".into()
        }
        (Some(library), Some(_)) => return Ok(library),
        _ => format!("target `{}` does not name its `library` and its `scheme`", target.name()),
    };
    Err(Fault::new(Site::Nowhere, format!("cannot use `--samples`: {cause}")).hint(
        "give a library's target, such as seal-ckks or seal-bfv, or a target file made from one",
    ))
}

/// The rows of each argument.
fn arguments<'o>(
    program: &Program,
    interface: &Interface,
    options: &'o Options,
    target: &Target,
) -> Result<Vec<Rows<'o>>, Fault> {
    let function = interface.function;
    if options.samples.len() != interface.arguments.len() {
        let message = format!(
            "`@{}` takes {}, but there are samples for {}",
            program.function_name(function),
            count(interface.arguments.len(), "argument"),
            options.samples.len()
        );
        let hint = "give `--samples` once for each argument, in order; a file of one row serves every sample";
        return Err(Fault::new(Site::Op(function), message).hint(hint));
    }
    let mut all = Vec::new();
    for (argument, samples) in interface.arguments.iter().zip(&options.samples) {
        let fault = |message: String| Fault::new(Site::Value(argument.value), message);
        let rows = samples.rows(argument.size).map_err(|(name, width)| {
            let takes = count(argument.size.unwrap_or(0), "number");
            fault(format!("this argument takes {takes}, but row 1 of {name} has {width}"))
                .hint("give a row for each sample, and a column for each of the argument's numbers")
        })?;
        let has_fraction =
            |&sample: &usize| rows.row(sample).iter().any(|number| number.fract() != 0.0);
        if (argument.is_whole || target.is_exact())
            && let Some(sample) = (0..rows.count()).find(has_fraction)
        {
            let row = grouped(sample as u64 + 1);
            return Err(fault(format!(
                "this argument takes whole numbers, but row {row} of {} has a fraction",
                rows.name
            ))
            .hint("round the samples; BFV, BGV, loop bounds and conditions take no fractions"));
        }
        all.push(rows);
    }
    let mut varying = all.iter().filter(|rows| rows.count() > 1);
    if let Some(first) = varying.next()
        && let Some(other) = varying.find(|rows| rows.count() != first.count())
    {
        let [ours, theirs] = [first, other].map(|rows| count(rows.count(), "row"));
        let message = format!("{} has {ours}, but {} has {theirs}", first.name, other.name);
        return Err(Error::new(message)
            .with_hint("give each argument a row for each sample, or just one")
            .into());
    }
    Ok(all)
}
