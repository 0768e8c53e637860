//! `fhe.slots`: how many numbers an argument or a result has, where that is fewer than the program has slots.
//!
//! Such a value is filled up with zeros to a power of two, and then repeated over all slots.

use super::numbers::Numbers;
use crate::base::limits;
use crate::base::words::count;
use crate::dialect::{Program, text};
use crate::ir::{Fault, OpId, Site, Slot};

const KEY: &str = "fhe.slots";

/// For each of so many arguments or results.
pub fn stated(
    program: &Program,
    function: OpId,
    slot: fn(u32) -> Slot,
    values: usize,
) -> Result<Vec<Option<usize>>, Fault> {
    let ir = &program.ir;
    let mut sizes = vec![None; values];
    for attr in ir.ops[function].attrs.iter().map(|attr| ir.attrs[attr]) {
        let (Slot::Operand(index) | Slot::Result(index)) = attr.slot else { continue };
        let Some(size) = sizes.get_mut(index as usize) else { continue };
        if attr.slot == slot(index) && ir.text(attr.key) == KEY {
            let number =
                text::integer(ir.text(attr.value)).and_then(|number| number.try_into().ok());
            let fault = || {
                Fault::new(
                    Site::Op(function),
                    format!("`{KEY}` is not a whole number from 1 to {}", limits::RUN_NUMBERS),
                )
            };
            *size = Some(
                number
                    .filter(|number| (1..=limits::RUN_NUMBERS).contains(number))
                    .ok_or_else(fault)?,
            );
        }
    }
    Ok(sizes)
}

/// One number stands for all of them.
pub fn padded(numbers: Numbers, size: usize) -> Result<Numbers, String> {
    match numbers.len() {
        given if given == 1 || given == size => {
            Ok(numbers.rotated(0, size).resized(size.next_power_of_two()))
        }
        given => Err(format!("it has {}, but the program takes {size}", count(given, "number"))),
    }
}
