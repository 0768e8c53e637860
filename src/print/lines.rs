//! Where the lines of a text are after it has been patched.

use crate::base::Source;

#[derive(Debug, Default)]
pub struct Lines {
    /// From each of these offsets of the source on, lines have moved down by so many.
    shifts: Vec<(u32, i32)>,
    /// The same for the place of each added op, by its number.
    added: Vec<(u32, i32)>,
}

impl Lines {
    /// Notes that `old`, which ends at `end`, has become `new`. Patches come in the order of the text.
    pub fn replace(&mut self, end: u32, old: &str, new: &str) {
        let change = line_breaks(new) - line_breaks(old);
        if change != 0 {
            self.shifts.push((end, self.shift() + change));
        }
    }

    /// Notes that the next patch adds an op at `offset`.
    pub fn add_op(&mut self, number: usize, offset: u32) {
        self.added.resize(self.added.len().max(number + 1), (0, 0));
        self.added[number] = (offset, self.shift());
    }

    /// The line of what stood at `offset`.
    pub fn of_offset(&self, source: &Source, offset: u32) -> usize {
        let earlier = self.shifts.partition_point(|&(end, _)| end <= offset);
        let shift = earlier.checked_sub(1).map_or(0, |last| self.shifts[last].1);
        source.line_number(offset).saturating_add_signed(shift as isize)
    }

    pub fn of_added_op(&self, source: &Source, number: usize) -> usize {
        let (offset, shift) = self.added[number];
        source.line_number(offset).saturating_add_signed(shift as isize)
    }

    fn shift(&self) -> i32 {
        self.shifts.last().map_or(0, |last| last.1)
    }
}

fn line_breaks(text: &str) -> i32 {
    let bytes = text.as_bytes();
    let ends = memchr::memchr2_iter(b'\n', b'\r', bytes);
    ends.filter(|&at| bytes[at] == b'\n' || bytes.get(at + 1) != Some(&b'\n')).count() as i32
}
