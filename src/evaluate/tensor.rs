//! Numbers in a shape, and the types that state one.

use crate::base::limits;

/// A scalar has no dimensions.
#[derive(Clone, PartialEq)]
pub struct Tensor {
    pub shape: Vec<usize>,
    /// The last dimension runs fastest.
    pub numbers: Vec<f64>,
}

/// Such as `f32`, `tensor<2x8xi16>` or `!secret.secret<tensor<8xf32>>`.
pub struct Shaped<'t> {
    pub shape: Vec<usize>,
    pub element: &'t str,
}

impl Tensor {
    pub fn filled(shape: Vec<usize>, number: f64) -> Self {
        Tensor { numbers: vec![number; shape.iter().product()], shape }
    }

    pub fn list(numbers: Vec<f64>) -> Self {
        Tensor { shape: vec![numbers.len()], numbers }
    }

    /// Each stands for the slots of one ciphertext.
    pub fn rows(&self) -> std::slice::Chunks<'_, f64> {
        self.numbers.chunks(self.shape.last().map_or(1, |&slots| slots.max(1)))
    }
}

impl<'t> Shaped<'t> {
    /// `None` for a size that is open, or beyond the limit.
    pub fn of(ty: &'t str) -> Option<Self> {
        let inside = |text: &'t str, head: &str| {
            Some(text.strip_prefix(head)?.trim().strip_prefix('<')?.strip_suffix('>')?.trim())
        };
        let ty = inside(ty, "!secret.secret").unwrap_or(ty);
        let Some(mut rest) = inside(ty, "tensor") else {
            return Some(Shaped { shape: Vec::new(), element: ty });
        };
        let mut shape = Vec::new();
        while rest.starts_with(|c: char| c.is_ascii_digit() || c == '?') {
            let (size, after) = rest.split_once('x')?;
            shape.push(size.trim().parse().ok().filter(|&size| size > 0)?);
            rest = after.trim_start();
        }
        let size = shape.iter().try_fold(1, |size: usize, &next| size.checked_mul(next))?;
        let element = rest.split(',').next()?.trim();
        (size <= limits::RUN_NUMBERS).then_some(Shaped { shape, element })
    }

    pub fn size(&self) -> usize {
        self.shape.iter().product()
    }
}

/// The place of one element. `None` if it is outside.
pub fn place(shape: &[usize], indices: impl ExactSizeIterator<Item = i64>) -> Option<usize> {
    if indices.len() != shape.len() {
        return None;
    }
    let mut place = 0;
    for (&size, index) in shape.iter().zip(indices) {
        place = place * size + usize::try_from(index).ok().filter(|&index| index < size)?;
    }
    Some(place)
}

/// A part of a tensor: the offset, the size and the stride in each dimension.
pub struct Slice(pub Vec<[i64; 3]>);

impl Slice {
    /// Those of its elements, in order. `None` if one is outside.
    pub fn places(&self, shape: &[usize]) -> Option<Vec<usize>> {
        if self.0.len() != shape.len() {
            return None;
        }
        let mut places = vec![0];
        for (&[offset, count, stride], &size) in self.0.iter().zip(shape) {
            let index = |step: i64| {
                let index = offset.checked_add(step.checked_mul(stride)?)?;
                usize::try_from(index).ok().filter(|&index| index < size && step < size as i64)
            };
            let indices: Vec<_> = (0..count).map(index).collect::<Option<_>>()?;
            let within = |outer: usize| indices.iter().map(move |index| outer * size + index);
            places = places.into_iter().flat_map(within).collect();
        }
        Some(places)
    }

    /// The places of its rows. `None` unless it takes each of them whole.
    pub fn rows(mut self, shape: &[usize]) -> Option<Vec<usize>> {
        let (&slots, outer) = shape.split_last()?;
        if self.0.pop()? != [0, slots as i64, 1] {
            return None;
        }
        self.places(outer)
    }
}
