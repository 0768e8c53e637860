//! Numbers in a shape.

/// A scalar has no dimensions.
#[derive(Clone, PartialEq)]
pub struct Tensor {
    pub shape: Vec<usize>,
    /// The last dimension runs fastest.
    pub numbers: Vec<f64>,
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
