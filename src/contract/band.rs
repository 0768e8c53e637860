//! What a program states of its data, so that a client can tell an odd number from an ordinary one.

use serde::{Deserialize, Serialize};

/// Some neighbouring numbers of an argument that are alike on the samples, or all numbers of a result.
///
/// The IR and JSON write it as the list of its fields.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "Fields", into = "Fields")]
pub struct Band {
    pub count: usize,
    /// The range of the samples, rounded outwards.
    pub least: f64,
    pub most: f64,
    /// A number beyond these is odd.
    pub low: f64,
    pub high: f64,
}

type Fields = (usize, f64, f64, f64, f64);

impl From<Fields> for Band {
    fn from((count, least, most, low, high): Fields) -> Self {
        Band { count, least, most, low, high }
    }
}

impl From<Band> for Fields {
    fn from(Band { count, least, most, low, high }: Band) -> Self {
        (count, least, most, low, high)
    }
}
