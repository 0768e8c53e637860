//! What is known of each plaintext, and which products of plaintexts the scale can hold.
//!
//! A CKKS constant is rounded to a multiple of about 2^-40, and a rescale adds noise of about 2^-25. So a tiny constant
//! has few bits, and so has its product with a ciphertext. That does no harm until something large multiplies it.

use foldhash::HashMap;

use crate::dialect::{Dialect, Numbers, Program, Role};
use crate::ir::{OpId, ValueId};
use crate::target::{Scheme, Target};

/// The least that a product of constants may be, and one over the most.
const SMALLEST: f64 = 1.0 / (1 << 20) as f64;
/// The same for one that has an unknown factor too, or goes before a product of ciphertexts.
const SMALLEST_BESIDE_UNKNOWN: f64 = 1.0 / (1 << 12) as f64;

#[derive(Clone, Copy)]
pub struct Plaintext {
    /// Of the magnitudes that are not 0, in the factors that are known.
    least: f64,
    pub most: f64,
    is_known: bool,
    /// Whether all its slots are equal, so that a rotation leaves it as it is.
    pub is_scalar: bool,
    /// Its value, if it is written as one number, and if that is whole.
    pub number: Option<f64>,
    pub whole: Option<i64>,
}

#[derive(Default)]
pub struct Plaintexts(HashMap<ValueId, Plaintext>);

/// What bounds a product of plaintexts.
#[derive(Clone, Copy, PartialEq)]
pub enum Limits {
    /// Nothing: it is exact modulo the plaintext modulus.
    None,
    Scale,
    /// HEIR computes it in the integer type of the program, which may have as few as 8 bits.
    IntegerType,
}

impl Plaintext {
    const UNKNOWN: Plaintext = Plaintext {
        least: 1.0,
        most: 1.0,
        is_known: false,
        is_scalar: false,
        number: None,
        whole: None,
    };

    pub fn times(self, other: Plaintext) -> Plaintext {
        Plaintext {
            least: self.least * other.least,
            most: self.most * other.most,
            is_known: self.is_known && other.is_known,
            is_scalar: self.is_scalar && other.is_scalar,
            number: None,
            whole: None,
        }
    }

    fn of_constant(constant: &Numbers) -> Option<Plaintext> {
        let numbers = Some(&constant.reals).filter(|all| all.iter().all(|own| own.is_finite()))?;
        let number = (numbers.len() == 1).then_some(numbers[0]);
        let is_small_whole =
            |number: &f64| number.fract() == 0.0 && number.abs() < f64::from(1 << 24);
        let magnitudes =
            || numbers.iter().map(|number| number.abs()).filter(|&magnitude| magnitude > 0.0);
        let least = magnitudes().reduce(f64::min)?;
        let most = magnitudes().reduce(f64::max)?;
        Some(Plaintext {
            least,
            most,
            is_known: true,
            is_scalar: numbers.len() == 1,
            number,
            whole: number.filter(is_small_whole).map(|number| number as i64),
        })
    }
}

impl Plaintexts {
    pub fn get(&self, value: ValueId) -> Plaintext {
        self.0.get(&value).copied().unwrap_or(Plaintext::UNKNOWN)
    }

    pub fn learn(&mut self, program: &Program, op: OpId, original: impl Fn(ValueId) -> ValueId) {
        let ir = &program.ir;
        let operand = |index| ir.operands(op).nth(index).map(|value| self.get(original(value)));
        let learnt = match program.role(op) {
            Role::Constant | Role::Number => {
                program.numbers(op).and_then(|own| Plaintext::of_constant(own))
            }
            Role::Mul | Role::Rotate if program.is_ciphertext[ir.result(op)] => None,
            Role::Mul => operand(0).zip(operand(1)).map(|(a, b)| a.times(b)),
            Role::Rotate => operand(0),
            _ => None,
        };
        if let Some(plaintext) = learnt {
            self.0.insert(ir.result(op), plaintext);
        }
    }
}

impl Limits {
    pub fn of(program: &Program, target: &Target) -> Limits {
        let is_declared =
            ["scheme.bgv", "scheme.bfv"].iter().any(|key| program.module_attr(key).is_some());
        let is_modular = is_declared || matches!(target.scheme(), Some(Scheme::Bfv | Scheme::Bgv));
        match (is_modular, program.dialect) {
            (false, _) => Limits::Scale,
            (true, Dialect::Fhe) => Limits::None,
            (true, Dialect::Heir) => Limits::IntegerType,
        }
    }

    /// Whether a rewrite may make this product.
    pub fn hold(self, product: Plaintext) -> bool {
        let smallest = if product.is_known { SMALLEST } else { SMALLEST_BESIDE_UNKNOWN };
        match self {
            Limits::None => true,
            Limits::Scale => product.least >= smallest && product.most <= 1.0 / smallest,
            Limits::IntegerType => product.is_known && product.most <= i8::MAX.into(),
        }
    }

    /// Whether it may multiply one factor of a product of ciphertexts, in place of the product.
    pub fn let_in_early(self, plaintext: Plaintext) -> bool {
        self != Limits::Scale || plaintext.least >= SMALLEST_BESIDE_UNKNOWN
    }
}
