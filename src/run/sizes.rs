//! `fhe.slots`: how many numbers an argument or a result has, where that is fewer than the program has slots.
//!
//! Such a value is filled up with zeros to a power of two, and then repeated over all slots.

use super::numbers::Numbers;
use crate::base::words::count;

/// One number stands for all of them.
pub fn padded(numbers: Numbers, size: usize) -> Result<Numbers, String> {
    match numbers.len() {
        given if given == 1 || given == size => {
            Ok(numbers.rotated(0, size).resized(size.next_power_of_two()))
        }
        given => Err(format!("it has {}, but the program takes {size}", count(given, "number"))),
    }
}
