//! The file that holds a plan, an interface, keys or ciphertexts. `docs/plans.md` has its layout.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::base::Error;
use crate::base::words::clip;

pub const MAGIC: &[u8] = b"relin-opt ";
const VERSION: u32 = 1;
const DIGEST_BYTES: usize = 32;

#[derive(Serialize, Deserialize)]
struct Header<Rest> {
    kind: String,
    #[serde(flatten)]
    rest: Rest,
    sizes: Vec<usize>,
}

pub fn write(kind: &str, rest: &impl Serialize, parts: &[&[u8]]) -> Vec<u8> {
    let sizes = parts.iter().map(|part| part.len()).collect();
    let header = Header { kind: kind.into(), rest, sizes };
    let header = serde_json::to_string(&header).expect("a header is plain data");
    let mut bytes = [MAGIC, format!("{VERSION}\n{header}\n").as_bytes()].concat();
    parts.iter().for_each(|part| bytes.extend_from_slice(part));
    let digest = Sha256::digest(&bytes);
    bytes.extend_from_slice(&digest);
    bytes
}

/// The header's own fields, and the parts. `name` is for diagnostics.
pub fn read<'b>(
    name: &str,
    kind: &str,
    bytes: &'b [u8],
) -> Result<(serde_json::Value, Vec<&'b [u8]>), Error> {
    let damaged =
        || Error::new(format!("{name} is cut short or damaged")).with_hint("copy it again");
    let other = |what: &str| Error::new(format!("{name} holds {what}, and no `{kind}`"));
    if !bytes.starts_with(MAGIC) && !MAGIC.starts_with(bytes) {
        return Err(other("something else"));
    }
    let mut lines = bytes.splitn(3, |&byte| byte == b'\n');
    let first = lines.next().and_then(|line| str::from_utf8(line.strip_prefix(MAGIC)?).ok());
    check_version(name, first.and_then(|text| text.parse().ok()).ok_or_else(damaged)?, VERSION)?;
    let (content, digest) = bytes.split_last_chunk::<DIGEST_BYTES>().ok_or_else(damaged)?;
    if Sha256::digest(content)[..] != digest[..] {
        return Err(damaged());
    }
    let header: Header<serde_json::Value> =
        serde_json::from_slice(lines.next().ok_or_else(damaged)?).map_err(|_| damaged())?;
    if header.kind != kind {
        return Err(other(&format!("the kind `{}`", clip(&header.kind, 30))));
    }
    let mut rest = lines.next().ok_or_else(damaged)?;
    let parts = header.sizes.iter().map(|&size| rest.split_off(..size).ok_or_else(damaged));
    let parts = parts.collect::<Result<_, _>>()?;
    if rest.len() == DIGEST_BYTES { Ok((header.rest, parts)) } else { Err(damaged()) }
}

pub fn check_version(name: &str, version: u64, known: u32) -> Result<(), Error> {
    if version <= known.into() {
        return Ok(());
    }
    let message = format!("{name} has format version {version}, and this release reads {known}");
    Err(Error::new(message).with_hint("upgrade relin-opt"))
}

/// `Err` says what the JSON lacks.
pub fn fields<T: DeserializeOwned>(name: &str, json: serde_json::Value) -> Result<T, Error> {
    serde_json::from_value(json).map_err(|error| unreadable(name, error))
}

pub fn unreadable(name: &str, cause: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot read what {name} holds: {}", clip(&cause.to_string(), 200)))
}
