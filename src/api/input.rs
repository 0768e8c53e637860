//! A file's bytes as text. MLIR bytecode needs the cargo feature `mlir`.

use crate::base::{Encoding, Error, Source};
#[cfg(feature = "mlir")]
pub use crate::mlir::bytecode::{from_text as to_bytecode, to_text as from_bytecode};
#[cfg(not(feature = "mlir"))]
pub use missing::{from_bytecode, to_bytecode};

pub fn decode(name: &str, bytes: Vec<u8>) -> Result<Source, Error> {
    if !bytes.starts_with(b"ML\xEFR") {
        return Source::decode(name, bytes);
    }
    let mut source = Source::new(name, from_bytecode(name, &bytes)?)?;
    source.encoding = Encoding::Bytecode;
    Ok(source)
}

#[cfg(not(feature = "mlir"))]
mod missing {
    use crate::base::Error;

    const HINT: &str =
        "build with `--features mlir`, or convert between bytecode and text with mlir-opt";

    pub fn from_bytecode(file_name: &str, _: &[u8]) -> Result<String, Error> {
        Err(Error::new(format!(
            "{file_name} is MLIR bytecode, which needs the cargo feature `mlir`"
        ))
        .with_hint(HINT))
    }

    pub fn to_bytecode(_: &str) -> Result<Vec<u8>, Error> {
        Err(Error::new("writing MLIR bytecode needs the cargo feature `mlir`").with_hint(HINT))
    }
}
