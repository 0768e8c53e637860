//! NumPy's `.npy`. The first dimension counts the samples.

use std::io;

use npyz::{DType, Deserialize, NpyFile, Order, TypeChar};

use crate::base::Error;
use crate::base::words::clip;

pub const MAGIC: &[u8] = b"\x93NUMPY";

/// The numbers row by row, and how many a row has.
pub fn read(name: &str, bytes: &[u8]) -> Result<(Vec<f64>, usize), Error> {
    numbers(bytes).map_err(|error| {
        Error::new(format!("cannot read the array in {name}: {}", clip(&error.to_string(), 200)))
            .with_hint("save it with `numpy.save(file, array.astype(float))`")
    })
}

fn numbers(bytes: &[u8]) -> io::Result<(Vec<f64>, usize)> {
    let cut_short = || io::Error::other("the file is shorter than its header says");
    if header_bytes(bytes).is_none_or(|header| header > bytes.len()) {
        return Err(cut_short());
    }
    let file = NpyFile::new(bytes)?;
    let shape = file.shape().to_vec();
    let size = shape.iter().try_fold(1, |size: u64, &next| size.checked_mul(next));
    size.filter(|&size| size <= bytes.len() as u64).ok_or_else(cut_short)?;
    let strides = file.strides().to_vec();
    let order = file.order();
    let DType::Plain(ty) = file.dtype() else { return Err(io::Error::other("it holds records")) };
    let stored = match (ty.type_char(), ty.size_field()) {
        (TypeChar::Float, 8) => as_reals(file, |number: f64| number),
        (TypeChar::Float, 4) => as_reals(file, |number: f32| number.into()),
        (TypeChar::Int, 8) => as_reals(file, |number: i64| number as f64),
        (TypeChar::Int, 4) => as_reals(file, |number: i32| number.into()),
        (TypeChar::Int, 2) => as_reals(file, |number: i16| number.into()),
        (TypeChar::Int, 1) => as_reals(file, |number: i8| number.into()),
        (TypeChar::Uint, 8) => as_reals(file, |number: u64| number as f64),
        (TypeChar::Uint, 4) => as_reals(file, |number: u32| number.into()),
        (TypeChar::Uint, 2) => as_reals(file, |number: u16| number.into()),
        (TypeChar::Uint, 1) => as_reals(file, |number: u8| number.into()),
        (TypeChar::Bool, _) => as_reals(file, |truth: bool| truth.into()),
        _ => Err(io::Error::other(format!("its numbers have the type `{ty}`"))),
    }?;
    let width = stored.len().checked_div(shape.first().map_or(1, |&rows| rows as usize));
    let stored_at = |mut place: u64| {
        let mut offset = 0;
        for (size, stride) in shape.iter().zip(&strides).rev() {
            offset += place % size * stride;
            place /= size;
        }
        stored[offset as usize]
    };
    let numbers = match order {
        Order::C => stored,
        Order::Fortran => (0..stored.len() as u64).map(stored_at).collect(),
    };
    Ok((numbers, width.unwrap_or(0)))
}

/// The reader would set aside as much memory as the file claims. Version 1 has two bytes for that, and later ones four.
fn header_bytes(bytes: &[u8]) -> Option<usize> {
    match *bytes.get(MAGIC.len()..)? {
        [1, _, low, high, ..] => Some(u16::from_le_bytes([low, high]).into()),
        [_, _, a, b, c, d, ..] => Some(u32::from_le_bytes([a, b, c, d]) as usize),
        _ => None,
    }
}

fn as_reals<T: Deserialize>(file: NpyFile<&[u8]>, real: fn(T) -> f64) -> io::Result<Vec<f64>> {
    file.data::<T>().map_err(io::Error::other)?.map(|number| number.map(real)).collect()
}
