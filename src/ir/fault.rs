//! An error that points into the IR. The front end turns the place into a line or a location.

use super::{OpId, UseId, ValueId};
use crate::base::Error;

#[derive(Clone, Debug)]
pub struct Fault {
    pub site: Site,
    pub message: String,
    pub hint: String,
}

#[derive(Clone, Copy, Debug)]
pub enum Site {
    Nowhere,
    Op(OpId),
    Use(UseId),
    Value(ValueId),
}

impl Fault {
    pub fn new(site: Site, message: impl Into<String>) -> Self {
        Fault { site, message: message.into(), hint: String::new() }
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        Fault { hint: hint.into(), ..self }
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Fault::new(Site::Nowhere, error.to_string()).hint(error.hint().unwrap_or_default())
    }
}
