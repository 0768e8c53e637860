//! Chooses CKKS parameters. The command, Python and the HEIR wrapper all get theirs here.
//!
//! The time of a program depends on the ring, on how many primes there are, and on how key switching groups them into
//! digits. It does not depend on the primes' sizes. So a ring and a grouping, a *shape*, has a price, and within a
//! shape the bits that security allows are shared out between the scale and the special primes.

use super::library::{LARGEST_PRIME_BITS, Library};
use super::parameters::{Parameters, RINGS, SCALE_BITS, SMALLEST_SECURE_RING};
use super::security::secure_bits;
use super::{primes, reprice};
use crate::base::Error;
use crate::base::words::{count, grouped};

/// HEIR and OpenFHE split the chain into this many digits.
pub const USUAL_DIGITS: u32 = 3;
/// No ring has smaller primes to speak of.
const SMALLEST_PRIME_BITS: u32 = 17;
/// A key switch at double scale adds less noise than the next rescale if the special prime is this far above the first
/// prime over the scale.
const DOUBLE_SCALE_SWITCH_BITS: u32 = 12;
/// With this many bits more than a digit, the special primes leave nothing of the keys' noise.
const AMPLE_SPECIAL_BITS: u32 = 10;
/// By how much OpenFHE wants its special primes above a digit of one prime.
const OPENFHE_SPARE_BITS: u32 = 5;
/// As a last resort, each end of SEAL's chain gives up this many bits. That covers all that the 2018 standard allowed.
const MOST_SHRINKING: u32 = 7;
/// No chain that a ring holds is deeper, secure or not.
const DEEPEST: u32 = 10_000;

/// What a program asks of its parameters.
#[derive(Clone, Default)]
pub struct Needs {
    pub depth: u32,
    pub slots: usize,
    pub bootstraps: bool,
    /// Whether a rotation or a relin may take a single scale, where its noise is not divided away.
    pub switches_at_single_scale: bool,
    pub rooms: Vec<Room>,
}

/// A value that must not wrap round.
#[derive(Clone, Copy)]
pub struct Room {
    /// Those that it has spent, and one for each power of its scale.
    pub levels: u32,
    /// The logarithm of the largest magnitude to allow for.
    pub bits: f64,
}

/// What the user has settled.
#[derive(Clone, Copy, Debug, Default)]
pub struct Given {
    pub ring_dimension: Option<u32>,
    pub scale_bits: Option<u32>,
    pub first_prime_bits: Option<u32>,
    /// Without it, the chain grows until each value has its room.
    pub depth: Option<u32>,
    pub insecure: bool,
}

/// What HEIR's pipeline has been told of the primes.
#[derive(Clone, Copy, Debug)]
pub struct HeirSizes {
    pub first_bits: u32,
    pub scale_bits: u32,
}

impl Given {
    /// Whether the parameters have all that is settled.
    pub fn allows(&self, parameters: &Parameters) -> bool {
        self.ring_dimension.is_none_or(|ring| ring == parameters.ring_dimension)
            && self.scale_bits.is_none_or(|bits| bits == parameters.scale_bits)
            && self.first_prime_bits.is_none_or(|bits| bits == parameters.prime_bits[0])
            && self.depth.is_none_or(|depth| depth == parameters.depth)
    }

    pub fn check(&self) -> Result<(), Error> {
        let outside = |flag: &str, rule: String, got: u32| {
            Err(Error::new(format!("`--{flag}` is {rule}, but got {got}")))
        };
        let from_to = |range: std::ops::RangeInclusive<u32>| {
            format!("from {} to {}", range.start(), range.end())
        };
        let first_bits = *SCALE_BITS.start()..=LARGEST_PRIME_BITS;
        match *self {
            Given { ring_dimension: Some(ring), .. }
                if !ring.is_power_of_two() || !RINGS.contains(&ring) =>
            {
                outside("ring-dimension", format!("a power of two {}", from_to(RINGS)), ring)
            }
            Given { scale_bits: Some(bits), .. } if !SCALE_BITS.contains(&bits) => {
                outside("scale-bits", from_to(SCALE_BITS), bits)
            }
            Given { first_prime_bits: Some(bits), .. } if !first_bits.contains(&bits) => {
                outside("first-prime-bits", from_to(first_bits), bits)
            }
            _ => Ok(()),
        }
    }
}

/// With the usual scale: the cheapest whose key switching costs no precision.
pub fn usual(library: Library, needs: &Needs, given: &Given) -> Result<Parameters, Error> {
    given.check()?;
    let scale_bits = given.scale_bits.unwrap_or(library.usual_scale_bits(needs.bootstraps));
    let first_bits =
        given.first_prime_bits.unwrap_or(library.usual_first_bits(scale_bits, needs.bootstraps));
    let mut depth = given.depth.unwrap_or(needs.depth);
    let refusal = |depth: u32, cause: String| {
        let secure = if given.insecure { "" } else { " secure" };
        let key = library.key();
        Error::new(format!("{key}-ckks has no{secure} parameters for a depth of {depth}: {cause}"))
    };
    if let Some(obstacle) = obstacle(library, needs, [first_bits, scale_bits], depth) {
        return Err(refusal(depth, obstacle));
    }
    let chain = |depth| Chain { library, needs, given, depth, scale_bits, first_bits };
    while given.depth.is_none() && depth < DEEPEST && !chain(depth).has_room() {
        depth += 1;
    }
    let chain = chain(depth);
    let rings = rings(library, needs.slots, given)?;
    let best_of = |&ring: &u32| {
        let harmless = chain.groupings().filter_map(|grouping| chain.in_ring(ring, grouping));
        harmless.into_iter().find(|parameters| chain.switches_harmlessly(parameters))
    };
    let cheapest = rings.iter().filter_map(best_of).min_by_key(reprice::switching_work);
    let largest = *rings.last().expect("there is a ring");
    cheapest.or_else(|| chain.shrunk(largest)).ok_or_else(|| refusal(depth, chain.misfit(largest)))
}

/// Those with the chain and the ring of the usual ones, whose key switching costs no precision either. The usual ones
/// are first.
pub fn alike(usual: Parameters, needs: &Needs, given: &Given) -> Vec<Parameters> {
    let Parameters { library, ring_dimension, depth, scale_bits, .. } = usual;
    let chain = Chain { library, needs, given, depth, scale_bits, first_bits: usual.prime_bits[0] };
    let others =
        chain.all_groupings().filter_map(|grouping| chain.in_ring(ring_dimension, grouping));
    std::iter::once(usual).chain(others.filter(|own| chain.switches_harmlessly(own))).collect()
}

/// For a goal: a list for each shape, from the lowest scale that is worth trying up. The higher the scale, the less is
/// left for the special primes.
pub fn shapes(
    library: Library,
    needs: &Needs,
    given: &Given,
) -> Result<Vec<Vec<Parameters>>, Error> {
    given.check()?;
    let depth = given.depth.unwrap_or(needs.depth);
    let scales = match given.scale_bits {
        Some(bits) => bits..=bits,
        None if needs.bootstraps => {
            library.usual_scale_bits(true)..=*library.bootstrap_scale_bits().end()
        }
        None => SCALE_BITS,
    };
    let with_room = |scale_bits: u32| {
        let least = match given.first_prime_bits {
            Some(bits) => bits,
            None if needs.bootstraps => library.usual_first_bits(scale_bits, true),
            None => scale_bits + 1,
        };
        let is_open = given.first_prime_bits.is_none() && !needs.bootstraps;
        let most = if is_open { LARGEST_PRIME_BITS } else { least.min(LARGEST_PRIME_BITS) };
        let chain = |first_bits| Chain { library, needs, given, depth, scale_bits, first_bits };
        (least..=most).map(chain).find(Chain::has_room)
    };
    let first_bits = given.first_prime_bits.unwrap_or(LARGEST_PRIME_BITS);
    let is_possible = |&bits: &u32| obstacle(library, needs, [first_bits, bits], depth).is_none();
    let chains: Vec<_> = scales.filter(is_possible).filter_map(with_room).collect();
    let mut shapes = Vec::new();
    for ring in rings(library, needs.slots, given)? {
        for grouping in chains.last().into_iter().flat_map(Chain::all_groupings) {
            let mut list = Vec::new();
            for parameters in chains.iter().rev().filter_map(|chain| chain.in_ring(ring, grouping))
            {
                let is_ample = has_ample_special_primes(&parameters);
                list.push(parameters);
                if is_ample {
                    break;
                }
            }
            list.reverse();
            shapes.extend((!list.is_empty()).then_some(list));
        }
    }
    Ok(shapes)
}

/// Why [`shapes`] has none. The program is regrouped already, and its depth is not the user's choice.
pub fn why_no_shape(library: Library, needs: &Needs, given: &Given) -> Error {
    let has_some =
        |needs: &Needs, given| shapes(library, needs, given).is_ok_and(|all| !all.is_empty());
    let scale_bits = given.scale_bits.unwrap_or(library.usual_scale_bits(needs.bootstraps));
    let first_bits = given.first_prime_bits.unwrap_or(LARGEST_PRIME_BITS);
    if let Some(obstacle) = obstacle(library, needs, [first_bits, scale_bits], needs.depth) {
        return Error::new(format!("there are no parameters for this program: {obstacle}"));
    }
    if has_some(&Needs { rooms: Vec::new(), ..needs.clone() }, given) {
        return Error::new("no parameters of this depth have room for the program's numbers")
            .with_hint("divide the arguments by a constant first, or leave out a flag that fixes the parameters");
    }
    let secure = if given.insecure { "" } else { " secure" };
    let is_fixed = given.ring_dimension.is_some() || given.scale_bits.is_some();
    let remedy = match library {
        _ if is_fixed => "leave out what fixes the ring or the scale",
        Library::Seal => "use openfhe-ckks or lattigo-ckks, which have larger rings and bootstraps",
        _ => "make the program shallower",
    };
    let levels = count(needs.depth, "level");
    Error::new(format!("the program needs {levels}, which no{secure} parameters of {library} hold"))
        .with_hint(remedy)
}

/// Those that the user has given whole, if they hold the program.
pub fn fixed(parameters: &Parameters, needs: &Needs) -> Result<Parameters, Error> {
    let has_room = |room: &Room| room.bits <= parameters.room_bits(room.levels) as f64;
    let cause = if needs.depth > parameters.depth {
        format!("needs {} levels", needs.depth)
    } else if needs.slots > parameters.ring_dimension as usize / 2 {
        format!("needs {} slots", needs.slots)
    } else if needs.bootstraps && !parameters.bootstraps {
        "needs bootstraps".into()
    } else if !needs.rooms.iter().all(has_room) {
        "needs more room for its numbers".into()
    } else {
        return Ok(parameters.clone());
    };
    Err(Error::new(format!(
        "the program {cause}, which the given parameters do not have: {parameters}"
    ))
    .with_hint("let the parameters be chosen anew, and make new keys for those"))
}

/// Whether a lower scale would buy key switching nothing more.
pub fn has_ample_special_primes(parameters: &Parameters) -> bool {
    let are_largest = parameters.special_prime_bits[0] == LARGEST_PRIME_BITS;
    are_largest || parameters.special_bits() >= largest_digit(parameters) + AMPLE_SPECIAL_BITS
}

/// OpenFHE is told the number of digits, and takes special primes for a few more bits than the largest has.
pub fn openfhe_special_primes(parameters: &Parameters) -> Vec<u32> {
    let bits = largest_digit(parameters) + OPENFHE_SPARE_BITS + parameters.digit_primes().ilog2();
    vec![LARGEST_PRIME_BITS; bits.div_ceil(LARGEST_PRIME_BITS) as usize]
}

fn largest_digit(parameters: &Parameters) -> u32 {
    let digits = parameters.prime_bits.chunks(parameters.digit_primes() as usize);
    digits.map(|digit| digit.iter().sum()).max().unwrap_or(0)
}

fn obstacle(library: Library, needs: &Needs, sizes: [u32; 2], depth: u32) -> Option<String> {
    let [first_bits, scale_bits] = sizes;
    let scales = library.bootstrap_scale_bits();
    if depth > DEEPEST {
        Some("no ring holds that many levels; lower the depth with `--max-depth`".into())
    } else if needs.bootstraps && library == Library::Seal {
        Some("SEAL cannot bootstrap: run this program on `openfhe-ckks` or `lattigo-ckks`".into())
    } else if needs.bootstraps && !scales.contains(&scale_bits) {
        let (least, most) = scales.into_inner();
        Some(format!("its bootstrap needs a `--scale-bits` from {least} to {most}; leave that out"))
    } else if needs.bootstraps && first_bits < scale_bits + library.least_bootstrap_ratio_bits() {
        let least = scale_bits + library.least_bootstrap_ratio_bits();
        Some(format!(
            "with a scale of 2^{scale_bits} its bootstrap needs a `--first-prime-bits` of {least} or more, not {first_bits}"
        ))
    } else {
        None
    }
}

/// Those that have the slots, the smallest first. There is one at least.
pub fn rings(library: Library, slots: usize, given: &Given) -> Result<Vec<u32>, Error> {
    let usual_largest = if given.insecure { *RINGS.end() } else { library.largest_secure_ring() };
    let largest = given.ring_dimension.unwrap_or(usual_largest);
    if largest as usize / 2 < slots {
        let whose = match given.ring_dimension {
            Some(ring) => format!("a ring of N = {ring}"),
            None => format!("the largest ring of {library}"),
        };
        let message = format!(
            "the program needs {} slots, padding included, but {whose} has at most {}",
            slots,
            largest / 2
        );
        return Err(Error::new(message)
            .with_hint("split the numbers over several arguments, or use a larger ring"));
    }
    let smallest = given.ring_dimension.unwrap_or(SMALLEST_SECURE_RING);
    let all = (smallest.ilog2()..=largest.ilog2()).map(|log| 1 << log);
    Ok(all.filter(|&ring| ring as usize / 2 >= slots).collect())
}

/// A modulus chain that has no ring and no special primes yet.
#[derive(Clone, Copy)]
struct Chain<'c> {
    library: Library,
    needs: &'c Needs,
    given: &'c Given,
    depth: u32,
    scale_bits: u32,
    first_bits: u32,
}

impl Chain<'_> {
    /// With one digit for each prime, and one special prime of the largest size.
    fn plain(&self, ring_dimension: u32) -> Parameters {
        let (below, above) = self.library.hidden_primes(self.needs.bootstraps);
        let mut prime_bits = vec![self.scale_bits; (1 + below + self.depth + above) as usize];
        prime_bits[0] = self.first_bits;
        Parameters {
            ring_dimension,
            depth: self.depth,
            scale_bits: self.scale_bits,
            digits: prime_bits.len() as u32,
            prime_bits,
            special_prime_bits: vec![LARGEST_PRIME_BITS],
            bootstraps: self.needs.bootstraps,
            ..Parameters::blank(self.library)
        }
    }

    fn has_room(&self) -> bool {
        let parameters = self.plain(SMALLEST_SECURE_RING);
        self.needs.rooms.iter().all(|room| room.bits <= parameters.room_bits(room.levels) as f64)
    }

    /// Lattigo may also have larger digits than the usual ones, which pays where baby steps take the time.
    fn all_groupings(&self) -> impl Iterator<Item = u32> + use<> {
        let usual = self.groupings().next().unwrap_or(1);
        let half = (self.depth + 1).div_ceil(2);
        (1..=if self.library == Library::Lattigo { half.max(usual) } else { usual }).rev()
    }

    /// How many primes a digit may have, the usual number first. Fewer take fewer special primes, and more time.
    fn groupings(&self) -> impl Iterator<Item = u32> + use<> {
        let chain = self.plain(SMALLEST_SECURE_RING).prime_bits;
        let primes = chain.len() as u32;
        let most = match self.library {
            Library::Seal | Library::FheRs => 1,
            Library::OpenFhe if primes <= USUAL_DIGITS + 1 => primes.div_ceil(2),
            Library::OpenFhe => primes.div_ceil(USUAL_DIGITS),
            Library::Lattigo => {
                chain.iter().sum::<u32>().div_ceil(USUAL_DIGITS * LARGEST_PRIME_BITS)
            }
        };
        (1..=most).rev()
    }

    /// With special primes that are as large as security allows. `None` if there are no such parameters.
    fn in_ring(&self, ring: u32, digit_primes: u32) -> Option<Parameters> {
        let mut parameters = self.plain(ring);
        let primes = parameters.prime_bits.len() as u32;
        parameters.digits = primes.div_ceil(digit_primes);
        parameters.special_prime_bits = vec![LARGEST_PRIME_BITS; digit_primes as usize];
        if self.library == Library::OpenFhe {
            if parameters.digit_primes() != digit_primes {
                return None;
            }
            parameters.special_prime_bits = openfhe_special_primes(&parameters);
        } else if !self.given.insecure {
            let spare = secure_bits(ring).checked_sub(parameters.prime_bits.iter().sum())?;
            let largest = (spare / digit_primes).min(LARGEST_PRIME_BITS);
            // A ring may have no prime of one small size, and yet some of the next below.
            for bits in [largest, largest.saturating_sub(1)] {
                parameters.special_prime_bits.fill(bits.max(SMALLEST_PRIME_BITS));
                if primes::exist(&parameters) {
                    break;
                }
            }
        }
        let is_secure = parameters.is_secure() && ring <= self.library.largest_secure_ring();
        let is_allowed = is_secure || self.given.insecure;
        (is_allowed && primes::exist(&parameters)).then_some(parameters)
    }

    /// Whether key switching adds about as little noise as with the largest special primes.
    fn switches_harmlessly(&self, parameters: &Parameters) -> bool {
        let digit = largest_digit(parameters);
        let at_double_scale = (digit + DOUBLE_SCALE_SWITCH_BITS).saturating_sub(self.scale_bits);
        let least = if self.needs.switches_at_single_scale { digit } else { at_double_scale };
        parameters.special_bits() >= least
    }

    /// For a chain that is a few bits too long for the last ring that it may have.
    fn shrunk(&self, ring: u32) -> Option<Parameters> {
        if self.library != Library::Seal || self.given.first_prime_bits.is_some() {
            return None;
        }
        let chains =
            (1..=MOST_SHRINKING).map(|less| Chain { first_bits: self.first_bits - less, ..*self });
        let mut fitting = chains
            .filter(|chain| chain.first_bits > self.scale_bits && chain.has_room())
            .filter_map(|chain| chain.in_ring(ring, 1));
        fitting.find(|parameters| self.switches_harmlessly(parameters))
    }

    /// Why the ring does not hold it, and what to do.
    fn misfit(&self, ring: u32) -> String {
        let unbounded = Chain { given: &Given { insecure: true, ..*self.given }, ..*self };
        let Some(usual) = self.groupings().find_map(|grouping| unbounded.in_ring(ring, grouping))
        else {
            return format!(
                "a ring of N = {ring} has too few primes of {} bits; raise `--scale-bits`, or lower the depth",
                self.scale_bits
            );
        };
        if self.library != Library::Seal {
            return format!(
                "its keys have {} bits, and N = {ring} allows {}; leave `--ring-dimension` out, or lower the depth \
                 with `--max-depth`; for a test, give `--insecure`",
                grouped(usual.modulus_bits().into()),
                grouped(secure_bits(ring).into())
            );
        }
        let largest = self.library.largest_secure_ring();
        let ring = ring.min(largest);
        let ends = 2 * (LARGEST_PRIME_BITS - MOST_SHRINKING);
        let levels = secure_bits(ring).saturating_sub(ends) / self.scale_bits;
        let levels = levels.min(self.depth.saturating_sub(1));
        if ring < largest {
            return format!(
                "SEAL's ring of N = {ring} holds {levels} levels; raise `--ring-dimension`"
            );
        }
        format!(
            "SEAL's largest ring of N = {ring} holds {levels} levels; `--regroup` can save levels, and `--max-depth` \
             places bootstraps for OpenFHE or Lattigo"
        )
    }
}

/// Those that HEIR gives a program for Lattigo. It takes no account of bootstraps.
pub fn as_heir(needs: &Needs, sizes: HeirSizes) -> Parameters {
    let mut prime_bits = vec![sizes.scale_bits; needs.depth as usize + 1];
    prime_bits[0] = sizes.first_bits;
    let chain_bits: u32 = prime_bits.iter().sum();
    let digits = if needs.depth > USUAL_DIGITS { USUAL_DIGITS } else { 2 };
    let special_primes = chain_bits.div_ceil(digits * LARGEST_PRIME_BITS);
    let bits = chain_bits + special_primes * LARGEST_PRIME_BITS;
    let mut rings = (SMALLEST_SECURE_RING.ilog2()..=RINGS.end().ilog2()).map(|log| 1u32 << log);
    let fitting = rings.find(|&ring| bits <= secure_bits(ring) && ring as usize / 2 >= needs.slots);
    Parameters {
        ring_dimension: fitting.unwrap_or(*RINGS.end()),
        depth: needs.depth,
        scale_bits: sizes.scale_bits,
        digits: (needs.depth + 1).div_ceil(special_primes),
        prime_bits,
        special_prime_bits: vec![LARGEST_PRIME_BITS; special_primes as usize],
        bootstraps: needs.bootstraps,
        ..Parameters::blank(Library::Lattigo)
    }
}
