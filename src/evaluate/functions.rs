//! The ops of HEIR's input that work number by number, on a scalar or on a tensor.

use crate::dialect::text;
use crate::ir::{Ir, OpId};

/// It takes up to three operands, and ignores those that the op does not have.
pub type Function = fn(f64, f64, f64) -> f64;

pub fn of(ir: &Ir, op: OpId) -> Option<Function> {
    let name = ir.name(op);
    let function: Function = match name {
        "arith.addf" | "arith.addi" => |a, b, _| a + b,
        "arith.subf" | "arith.subi" => |a, b, _| a - b,
        "arith.mulf" | "arith.muli" => |a, b, _| a * b,
        "arith.divf" => |a, b, _| a / b,
        "arith.negf" => |a, _, _| -a,
        "arith.extf" | "arith.truncf" | "arith.sitofp" | "arith.uitofp" | "arith.extsi"
        | "arith.extui" | "arith.index_cast" => |a, _, _| a,
        "arith.select" => |condition, yes, no| if condition != 0.0 { yes } else { no },
        "arith.cmpf" => return comparison(text::integer(ir.attr(op, "predicate")?)?),
        "math.fma" => |a, b, c| a * b + c,
        "math.fpowi" => |a, b, _| a.powf(b),
        _ => return approximated(name),
    };
    Some(function)
}

/// Those that HEIR replaces by a polynomial, where their operand is secret.
pub fn approximated(name: &str) -> Option<Function> {
    Some(match name {
        "arith.maximumf" | "arith.maxnumf" => |a, b, _| a.max(b),
        "arith.minimumf" | "arith.minnumf" => |a, b, _| a.min(b),
        "math.powf" => |a, b, _| a.powf(b),
        "math.absf" => |a, _, _| a.abs(),
        "math.exp" => |a, _, _| a.exp(),
        "math.exp2" => |a, _, _| a.exp2(),
        "math.expm1" => |a, _, _| a.exp_m1(),
        "math.log" => |a, _, _| a.ln(),
        "math.log2" => |a, _, _| a.log2(),
        "math.log10" => |a, _, _| a.log10(),
        "math.log1p" => |a, _, _| a.ln_1p(),
        "math.sqrt" => |a, _, _| a.sqrt(),
        "math.rsqrt" => |a, _, _| a.sqrt().recip(),
        "math.cbrt" => |a, _, _| a.cbrt(),
        "math.sin" => |a, _, _| a.sin(),
        "math.cos" => |a, _, _| a.cos(),
        "math.tan" => |a, _, _| a.tan(),
        "math.atan" => |a, _, _| a.atan(),
        "math.sinh" => |a, _, _| a.sinh(),
        "math.cosh" => |a, _, _| a.cosh(),
        "math.tanh" => |a, _, _| a.tanh(),
        "math.erf" => |a, _, _| libm::erf(a),
        "math_ext.sigmoid" => |a, _, _| (1.0 + (-a).exp()).recip(),
        "math_ext.sign" => |a, _, _| if a == 0.0 { 0.0 } else { a.signum() },
        _ => return None,
    })
}

/// By MLIR's number for it. The ordered ones are 1 to 6, and the unordered ones 8 to 13.
fn comparison(predicate: i64) -> Option<Function> {
    Some(match predicate {
        1 | 8 => |a, b, _| f64::from(a == b),
        2 | 9 => |a, b, _| f64::from(a > b),
        3 | 10 => |a, b, _| f64::from(a >= b),
        4 | 11 => |a, b, _| f64::from(a < b),
        5 | 12 => |a, b, _| f64::from(a <= b),
        6 | 13 => |a, b, _| f64::from(a != b),
        _ => return None,
    })
}
