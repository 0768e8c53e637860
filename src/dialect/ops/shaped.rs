//! The types that state a shape.

use crate::base::limits;

/// Such as `f32`, `tensor<2x8xi16>` or `!secret.secret<tensor<8xf32>>`.
pub struct Shaped<'t> {
    pub shape: Vec<usize>,
    pub element: &'t str,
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
