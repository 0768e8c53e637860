//! The input as a candidate: the program with the levels that it was given, and only its relins placed anew.

use foldhash::HashSet;
use log::debug;

use super::choice::{self, Deeper};
use super::relins;
use crate::contract::{MaxDepth, Strategy};
use crate::dialect::{Dialect, Program, Scales};
use crate::ir::{Fault, UseId};
use crate::passes::bootstraps::DEEPEST;
use crate::passes::bootstraps::scaling::Sizes;
use crate::passes::job::{Job, Sampling};
use crate::passes::levels::{self, room};
use crate::passes::outcome::{Levels, Management, Placed};
use crate::passes::rewrite::Rewrite;
use crate::passes::{verify, warnings};

/// The keys of a bootstrap have over 1,100 bits, which no smaller ring holds securely.
const LOG_BOOTSTRAP_RING: u32 = 16;

pub struct Input<'i> {
    pub rewrite: &'i Rewrite<'i>,
    job: &'i Job<'i>,
    /// That of the flag, within the parameters that the module states.
    pub max_depth: Option<MaxDepth>,
    pub scales: Scales,
    /// Whether it has levels of its own.
    pub is_managed: bool,
    /// The first rule of levels and scales that it breaks.
    pub violation: Option<Fault>,
    /// Whether it could be the result as it is.
    is_legal: bool,
    /// The results that have room. `None` if its levels cannot be trusted to say.
    pub with_room: Option<HashSet<UseId>>,
}

impl<'i> Input<'i> {
    pub fn new(rewrite: &'i Rewrite, job: &'i Job) -> Self {
        let program = &*rewrite.program;
        let max_depth = job.options.max_depth.map(|max_depth| within_stated(max_depth, program));
        let scales = program.scales();
        let is_managed = levels::is_managed(program);
        let violation = verify::level_violations(program, &scales).next().map(|(_, fault)| fault);
        let fits = |max_depth| {
            verify::depth_violations(program, &scales, max_depth, &job.target).next().is_none()
                && warnings::openfhe_bootstrap(program, &job.target).is_none()
        };
        let is_in_range = || {
            let is_spoilt = |sizes: Sizes| sizes.out_of_range(program).next().is_some();
            program.bootstraps().next().is_none()
                || sizes(rewrite, job).is_ok_and(|sizes| !sizes.is_some_and(is_spoilt))
        };
        let is_legal = violation.is_none() && max_depth.is_none_or(fits) && is_in_range();
        // HEIR mends the scales of its own IR, and keeps its levels. Plain arithmetic has none, also where it breaks
        // no rule because an unknown op hides a double scale.
        let has_true_levels = program.dialect == Dialect::Heir || is_managed && violation.is_none();
        let with_room = match &program.boundary.with_room {
            Some(settled) => Some(settled.clone()),
            None if has_true_levels => Some(room::as_given(program, &scales)),
            None => None,
        };
        Input { rewrite, job, max_depth, scales, is_managed, violation, is_legal, with_room }
    }

    /// Arithmetic that needs rescales and has none.
    pub fn is_plain(&self) -> bool {
        !self.is_managed && self.violation.is_some()
    }

    /// A baseline that was asked for is given, also where the input is cheaper.
    pub fn competes(&self) -> bool {
        self.is_legal && self.job.strategy == Strategy::Optimal
    }

    /// Whether its levels are better than an error, where no plan could be made for this reason. `--levels` promises
    /// no more than the input has, but `--max-depth` promises a depth.
    pub fn stands_in_after(&self, reason: &Fault) -> bool {
        match self.max_depth {
            None => !self.is_plain(),
            Some(_) => self.is_legal && !verify::is_refusal(reason),
        }
    }

    /// The input's levels win a tie. They take over what the plan has proved.
    pub fn or_cheaper(&self, planned: Placed) -> Result<Placed, Fault> {
        let depth = self.scales.depth;
        let given = self.placed(Levels::kept(depth, Vec::new()))?;
        let deeper = if self.max_depth.is_some() { Deeper::May } else { Deeper::MayNot };
        if choice::beats("against the input's levels, the plan", &planned, &given, deeper, self.job)
        {
            return Ok(planned);
        }
        let levels =
            planned.levels().map(|own| Management::Levels(Levels { depth, ..own.clone() }));
        Ok(given.with_management(levels.unwrap_or(Management::AsGiven)).in_place_of(&planned))
    }

    pub fn kept_whole(&self, reason: Fault) -> Result<Placed, Fault> {
        debug!("the input's levels stand in, since {}", reason.message);
        let is_its_own =
            self.violation.as_ref().is_some_and(|violation| violation.message == reason.message);
        let hint = match is_its_own {
            true => "as given they break a rule, which `check --levels` shows".into(),
            false => reason.hint,
        };
        let message = format!("all levels are kept as given: {}", reason.message);
        let warning = Fault::new(reason.site, message).hint(hint);
        self.placed(Levels::kept(self.scales.depth, vec![warning]))
    }

    fn placed(&self, levels: Levels) -> Result<Placed, Fault> {
        let mut priced = self.rewrite.clone();
        priced.program.to_mut().set_levels(&self.scales);
        // A regrouping that follows has to leave the same room.
        priced.program.to_mut().boundary.with_room = self.with_room.clone();
        Ok(relins::place(&priced, self.job)?.with_management(Management::Levels(levels)))
    }
}

/// `None` without samples.
pub fn sizes(rewrite: &Rewrite, job: &Job) -> Result<Option<Sizes>, Fault> {
    let Some(Sampling { workload, range }) = job.sampling else { return Ok(None) };
    let traces = workload.traces(&rewrite.program).map_err(|fault| rewrite.in_input(fault))?;
    let magnitudes = workload.all_magnitudes(&rewrite.program, &traces);
    Ok(Some(Sizes { magnitudes: magnitudes.map_err(|fault| rewrite.in_input(fault))?, range }))
}

fn within_stated(max_depth: MaxDepth, program: &Program) -> MaxDepth {
    let Some(stated) = program.stated_parameters() else { return max_depth };
    MaxDepth::Levels(match max_depth {
        MaxDepth::Levels(depth) => depth.min(stated.depth()),
        // With no bootstraps, the plan is as deep as it has to be, and `--regroup` may yet make it fit.
        MaxDepth::Auto if stated.log_ring_dimension < LOG_BOOTSTRAP_RING => DEEPEST,
        MaxDepth::Auto => stated.depth(),
    })
}
