//! MLIR bytecode, where the feature `mlir` is there to read and write it.

#[cfg(feature = "mlir")]
pub use crate::mlir::bytecode::{from_text, to_text};
#[cfg(not(feature = "mlir"))]
pub use missing::{from_text, to_text};

pub fn detect(bytes: &[u8]) -> bool {
    bytes.starts_with(b"ML\xEFR")
}

#[cfg(not(feature = "mlir"))]
mod missing {
    use crate::Error;

    const HINT: &str =
        "build with `--features mlir`, or convert between bytecode and text with mlir-opt";

    pub fn to_text(file_name: &str, _: &[u8]) -> Result<String, Error> {
        Err(Error::new(format!(
            "{file_name} is MLIR bytecode, which needs the cargo feature `mlir`"
        ))
        .with_hint(HINT))
    }

    pub fn from_text(_: &str) -> Result<Vec<u8>, Error> {
        Err(Error::new("writing MLIR bytecode needs the cargo feature `mlir`").with_hint(HINT))
    }
}
