//! What the samples say of a finished program under its parameters.

use super::numbers::bootstrap::{EARLIER_MOST_MULTIPLE, Range};
use super::numbers::{Culprit, Draws, Magnitudes, Simulation, Traces, Workload, findings};
use crate::base::words::count;
use crate::contract::{Band, Options};
use crate::dialect::Program;
use crate::ir::{Fault, Site};
use crate::target::Parameters;

/// A run's noise is hardly ever this many bits above the typical one.
const RARE_NOISE_BITS: f64 = 5.0;

pub struct Assessment {
    /// By result: the bits that half of all runs have.
    pub precisions: Vec<u32>,
    /// By result: the numbers that are ordinary.
    pub bands: Vec<Band>,
    /// Those of the bootstraps, and of all values if someone will see them.
    pub magnitudes: Magnitudes,
    /// The worst first. They are looked for only if someone will see them.
    pub culprits: Vec<Culprit>,
    /// What makes a result wrong, or miss its goal.
    pub failures: Vec<Fault>,
    pub warnings: Vec<Fault>,
}

impl Assessment {
    pub fn new(
        program: &Program,
        workload: &Workload,
        traces: &Traces,
        parameters: &Parameters,
        options: &Options,
    ) -> Result<Self, Fault> {
        let simulation = Simulation::new(workload, traces, program, parameters);
        let forecast = simulation.forecast(if options.precision.is_some() {
            Draws::Many
        } else {
            Draws::Some
        });
        let misses_goal = options.precision.is_some_and(|goal| forecast.assured < goal.into());
        let is_judged = options.precision.is_none();
        let wants_culprits = options.finds_culprits
            || is_judged && findings::wants_culprits(traces, parameters, &forecast);
        let culprits = if wants_culprits { simulation.culprits() } else { Vec::new() };
        let magnitudes = match options.finds_culprits {
            true => workload.all_magnitudes(program, traces)?,
            false => workload.bootstrapped(program, traces)?,
        };
        let (mut failures, mut warnings) = findings::of_room(program, workload, traces, parameters);
        let wraps = !failures.is_empty();
        let (spoiling, unseen) =
            findings::of_bootstraps(program, &magnitudes, Range::bearable(workload.library));
        failures.extend(spoiling);
        warnings.extend(unseen);
        if is_judged && failures.is_empty() {
            warnings.extend(findings::of_noise(
                program,
                workload,
                traces,
                parameters,
                (&forecast, &culprits),
            ));
        }
        if let Some(chance) = simulation.failure_chance(EARLIER_MOST_MULTIPLE) {
            warnings.push(findings::of_failing_bootstraps(program, chance));
        }
        if misses_goal {
            let message = format!(
                "the program can be relied on for only about {}",
                count(forecast.assured as u32, "bit")
            );
            failures.push(
                Fault::new(Site::Op(workload.entry.function), message)
                    .hint("`relin-opt --precision` plans it for the goal"),
            );
        }
        warnings.extend(super::warnings::insecure(parameters));
        let precisions =
            forecast.typical.iter().map(|&bits| if wraps { 0 } else { bits as u32 }).collect();
        let band = |(result, &bits): (usize, &f64)| {
            let noise = workload.size_of(result) * (RARE_NOISE_BITS - bits).min(0.0).exp2();
            workload.band_of(result, traces, noise)
        };
        let bands = forecast.typical.iter().enumerate().map(band).collect();
        Ok(Assessment { precisions, bands, magnitudes, culprits, failures, warnings })
    }

    /// Of the worst result.
    pub fn precision(&self) -> Option<u32> {
        self.precisions.iter().copied().min()
    }
}
