//! The samples as calls of one function, with the results that those have in the clear.

use foldhash::HashSet;
use index_vec::index_vec;

use super::bands::{self, Columns, FEW_SAMPLES};
use super::calls::{Call, Calls, Stretch};
use super::magnitudes::Magnitudes;
use super::survey::{Extent, Survey, Watch};
use super::traces::{Traces, levels_of};
use super::{domains, thinning};
use crate::base::words::count;
use crate::contract::{Band, Options};
use crate::dialect::{Dialect, Program};
use crate::evaluate::{Entry, Kind, Step, Trace, entry_function, execute, largest};
use crate::ir::{Fault, Site};
use crate::target::choose::{Needs, Room};
use crate::target::{Library, Target};

/// New data may be 16 times as large as the samples.
pub const MARGIN_BITS: f64 = 4.0;
/// To keep the keys that clients have, a program may do with 4 times. It gets a warning.
const LEAST_MARGIN_BITS: f64 = 2.0;
/// A float holds no small number beside a larger one, and no library encodes one.
pub const LARGEST_NUMBER: f64 = (1u64 << 60) as f64;

pub struct Workload {
    pub library: Library,
    pub entry: Entry,
    /// The samples, and perhaps the same stretched to the ranges of an earlier interface.
    all: Vec<Calls>,
    /// Those of the samples that the forecast adds noise to.
    kept: Vec<usize>,
    /// By kept call: the slots of each ciphertext that it takes.
    pub inputs: Vec<Vec<Vec<f64>>>,
    /// By kept call: the slots of each ciphertext that it gives.
    pub outputs: Vec<Vec<Vec<f64>>>,
    /// By argument: its least and its largest number, and its bands.
    pub ranges: Vec<[f64; 2]>,
    pub columns: Vec<Vec<Band>>,
    /// By result: the largest magnitude of its own numbers on the samples.
    pub largest: Vec<f64>,
    /// By result: how far it reaches on all calls, the stretched ones too.
    pub extents: Vec<Extent>,
    /// What is suspect in the program as it was written.
    pub warnings: Vec<Fault>,
    margin_bits: f64,
}

impl Workload {
    /// With the traces of this very program.
    pub fn new(
        program: &Program,
        options: &Options,
        target: &Target,
    ) -> Result<(Self, Traces), Fault> {
        let library = library(program, target)?;
        let function = entry_function(program, options.function.as_deref())?;
        let entry = Entry::new(program, function)?;
        let calls = Calls::new(program, &entry, options, target)?;
        let mut traces = Traces::default();
        traces.push(program, &entry, &slices(&calls.get(0)))?;
        let survey = Survey::new(program, &entry, &traces, &calls, &domains::arguments)?;
        let mut workload = Workload {
            library,
            entry,
            kept: thinning::kept(&calls, &survey.extents),
            warnings: calls.doubts().chain(too_few(&calls)).collect(),
            all: vec![calls],
            inputs: Vec::new(),
            outputs: Vec::new(),
            ranges: Vec::new(),
            columns: Vec::new(),
            largest: Vec::new(),
            extents: survey.extents[0].clone(),
            margin_bits: if options.parameters.is_some() { LEAST_MARGIN_BITS } else { MARGIN_BITS },
        };
        for &call in &workload.kept[1..] {
            traces.push(program, &workload.entry, &slices(&workload.all[0].get(call)))?;
        }
        workload.run_kept(&traces)?;
        workload.reach(&survey)?;
        workload.largest = workload.extents.iter().map(|own| own.most.max(-own.least)).collect();
        let left = first_left(program, &traces, &survey.magnitudes, "a sample");
        let is_inside = left.is_none();
        workload.warnings.extend(left);
        workload.describe_columns(program, &traces, &options.published)?;
        if let Some(stretched) = workload.all.get(1) {
            let entry = &workload.entry;
            let survey = Survey::new(program, entry, &traces, stretched, &domains::arguments)?;
            let subject = "the range that the interface has published";
            let left = first_left(program, &traces, &survey.magnitudes, subject);
            left.filter(|_| is_inside).map_or(Ok(()), Err)?;
            workload.reach(&survey)?;
        }
        Ok((workload, traces))
    }

    /// For the program, or for any rewrite of it.
    pub fn traces(&self, program: &Program) -> Result<Traces, Fault> {
        let mut traces = Traces::default();
        self.each_kept(|call| traces.push(program, &self.entry, call))
            .collect::<Result<(), _>>()?;
        Ok(traces)
    }

    pub fn each_kept<T>(&self, mut job: impl FnMut(&[&[f64]]) -> T) -> impl Iterator<Item = T> {
        self.kept.iter().map(move |&call| job(&slices(&self.all[0].get(call))))
    }

    /// Those of the steps that are watched, on all calls.
    fn magnitudes(
        &self,
        program: &Program,
        traces: &Traces,
        watch: Watch,
    ) -> Result<Magnitudes, Fault> {
        let mut magnitudes = Magnitudes::default();
        for calls in &self.all {
            let survey = Survey::new(program, &self.entry, traces, calls, watch)?;
            magnitudes.extend(survey.magnitudes);
        }
        Ok(magnitudes)
    }

    pub fn all_magnitudes(&self, program: &Program, traces: &Traces) -> Result<Magnitudes, Fault> {
        self.magnitudes(program, traces, &|trace| index_vec![true; trace.steps.len()])
    }

    /// Those of the bootstraps alone.
    pub fn bootstrapped(&self, program: &Program, traces: &Traces) -> Result<Magnitudes, Fault> {
        if program.bootstraps().next().is_none() {
            return Ok(Magnitudes::default());
        }
        let is_bootstrap = |step: &Step| matches!(step.kind, Kind::Bootstrap(_));
        self.magnitudes(program, traces, &|own| own.steps.iter().map(is_bootstrap).collect())
    }

    fn run_kept(&mut self, traces: &Traces) -> Result<(), Fault> {
        for (place, &call) in self.kept.iter().enumerate() {
            let inputs = self.entry.inputs(&slices(&self.all[0].get(call)));
            self.outputs.push(encodable_outputs(traces.of(place).0, &inputs)?);
            self.inputs.push(inputs);
        }
        Ok(())
    }

    /// Widens the extents of the results.
    fn reach(&mut self, survey: &Survey) -> Result<(), Fault> {
        for (result, own) in survey.extents.iter().flat_map(|call| call.iter().enumerate()) {
            let all = &mut self.extents[result];
            all.least = all.least.min(own.least);
            all.most = all.most.max(own.most);
            all.largest_slot = all.largest_slot.max(own.largest_slot);
        }
        if self.extents.iter().any(|own| own.largest_slot > LARGEST_NUMBER) {
            return Err(too_large(Site::Op(self.entry.function)));
        }
        Ok(())
    }

    /// A published band that is wider than the samples takes the place of theirs, and they are stretched to it.
    fn describe_columns(
        &mut self,
        program: &Program,
        traces: &Traces,
        published: &[Vec<Band>],
    ) -> Result<(), Fault> {
        let mut stretches = Vec::new();
        let mut input = 0;
        for (index, argument) in self.entry.arguments.iter().enumerate() {
            let columns = Columns::new(&self.all[0], index);
            let earlier = published.get(index).map_or(Vec::new(), |own| spread(own, columns.len()));
            let counted = earlier.iter().map(|band| band.count).fold(0, usize::saturating_add);
            if !earlier.is_empty()
                && (counted != columns.len() || earlier.iter().any(|own| own.count == 0))
            {
                let (own, theirs) = (count(columns.len(), "number"), counted);
                let message =
                    format!("this argument takes {own}, but the interface has ranges for {theirs}");
                return Err(Fault::new(Site::Value(argument.value), message));
            }
            let mut domains = Vec::new();
            if argument.is_secret && program.dialect == Dialect::Fhe {
                domains = domains::of_input(traces.of(0).0, input);
                input += 1;
            }
            let own = if argument.is_whole { Vec::new() } else { columns.stretches(&earlier) };
            let ends = own.iter().flat_map(|stretch| stretch.to);
            let [least, most] = columns.range();
            self.ranges.push([ends.clone().fold(least, f64::min), ends.fold(most, f64::max)]);
            self.columns.push(if own.is_empty() {
                columns.bands(&domains)
            } else {
                widened(earlier, &own)
            });
            stretches.push(own);
        }
        if stretches.iter().any(|own| !own.is_empty()) {
            self.all.push(self.all[0].stretched(stretches));
        }
        Ok(())
    }

    /// That of a result whose noise may reach `noise`.
    pub fn band_of(&self, result: usize, traces: &Traces, noise: f64) -> Band {
        let of_call = |(call, outputs): (usize, &Vec<Vec<f64>>)| {
            traces.of(call).1[result].read(outputs).collect::<Vec<_>>()
        };
        let mut numbers: Vec<_> = self.outputs.iter().enumerate().map(of_call).collect();
        numbers.push(vec![self.extents[result].least, self.extents[result].most]);
        bands::of_result(&numbers, self.all[0].distinct, noise)
    }

    /// What a version of the program asks of its parameters.
    pub fn needs(&self, program: &Program, traces: &Traces) -> Needs {
        let of_results = (0..self.largest.len()).map(|result| self.room_of(result, traces).0);
        let secrets = self.entry.arguments.iter().zip(&self.ranges).filter(|pair| pair.0.is_secret);
        let of_arguments = self.room(1, largest(secrets.flat_map(|(_, &range)| range)));
        traces.needs(program, of_results.chain([of_arguments]).collect())
    }

    /// With the levels that the result has spent.
    pub fn room_of(&self, result: usize, traces: &Traces) -> (Room, u32) {
        let last = traces.lowest_of(result);
        (self.room(levels_of(last), self.extents[result].largest_slot), last.spent)
    }

    fn room(&self, levels: u32, magnitude: f64) -> Room {
        Room { levels, bits: (magnitude.log2() + self.margin_bits).max(0.0) }
    }

    /// What a result's error is measured by. One that is always 0 has no size of its own.
    pub fn size_of(&self, result: usize) -> f64 {
        if self.largest[result] > 0.0 { self.largest[result] } else { 1.0 }
    }
}

pub fn slices<'c>(call: &'c Call) -> Vec<&'c [f64]> {
    call.iter().map(AsRef::as_ref).collect()
}

/// A single band is for all of an argument's numbers.
fn spread(bands: &[Band], columns: usize) -> Vec<Band> {
    match *bands {
        [only] => vec![Band { count: columns, ..only }],
        _ => bands.to_vec(),
    }
}

/// Published bands, with room for the samples of their columns too.
fn widened(mut bands: Vec<Band>, stretches: &[Stretch]) -> Vec<Band> {
    let mut first = 0;
    for band in &mut bands {
        let [least, most] = bands::outwards(stretches[first].to);
        *band = Band { least, most, low: band.low.min(least), high: band.high.max(most), ..*band };
        first += band.count;
    }
    bands
}

fn first_left(
    program: &Program,
    traces: &Traces,
    magnitudes: &Magnitudes,
    subject: &str,
) -> Option<Fault> {
    traces.all().find_map(|trace| domains::first_left(program, trace, magnitudes, subject))
}

fn too_few(calls: &Calls) -> Option<Fault> {
    let verb = if calls.distinct == 1 { "says" } else { "say" };
    let message = format!(
        "{} {verb} little of the data, so a result may be wrong with no error",
        count(calls.distinct, "sample")
    );
    let hint =
        format!("give at least {FEW_SAMPLES} different samples, and some hundred if you have them");
    (calls.distinct < FEW_SAMPLES && calls.arguments() > 0)
        .then(|| Fault::new(Site::Nowhere, message).hint(hint))
}

/// The slots of each output. `Err` points at the first value that no library could encode.
fn encodable_outputs(trace: &Trace, inputs: &[Vec<f64>]) -> Result<Vec<Vec<f64>>, Fault> {
    let outlets: HashSet<_> = trace.outputs.iter().collect();
    let mut culprit = None;
    let outputs = execute(trace, inputs, trace.slots, |id, _, slots| {
        let step = &trace.steps[id];
        let constant = step.kind.plaintext().map_or(&[][..], |plain| plain.period());
        let is_encoded = matches!(step.kind, Kind::Input(_)) || outlets.contains(&id);
        let most = if is_encoded { LARGEST_NUMBER } else { f64::MAX };
        if largest(slots.iter().copied()) > most
            || largest(constant.iter().copied()) > LARGEST_NUMBER
        {
            culprit.get_or_insert(step.value);
        }
    });
    culprit.map_or(Ok(outputs), |value| Err(too_large(Site::Value(value))))
}

fn too_large(site: Site) -> Fault {
    Fault::new(site, "on the samples this has a number above 2^60, which is too large to encrypt")
        .hint("divide the arguments by a constant first, or check the samples")
}

fn library(program: &Program, target: &Target) -> Result<Library, Fault> {
    let says_modular =
        ["scheme.bgv", "scheme.bfv"].iter().any(|key| program.module_attr(key).is_some());
    let cause = match (target.library(), target.scheme()) {
        _ if program.dialect == Dialect::Heir && (says_modular || target.is_modular()) => {
            "through HEIR they are for CKKS alone".into()
        }
        (Some(library), Some(_)) => return Ok(library),
        _ => format!("target `{}` does not name its `library` and its `scheme`", target.name()),
    };
    Err(Fault::new(Site::Nowhere, format!("cannot use `--samples`: {cause}")).hint(
        "give a library's target, such as seal-ckks or seal-bfv, or a target file made from one",
    ))
}
