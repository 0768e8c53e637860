//! Reading inputs, and writing outputs so that a failure never leaves half a file.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::Failure;
use crate::api::input;
use crate::base::{Error, Source, limits};

fn named(path: Option<&Path>) -> Option<&Path> {
    path.filter(|path| *path != Path::new("-"))
}

/// The input's name for diagnostics, and its bytes.
pub fn read(path: Option<&Path>) -> Result<(String, Vec<u8>), Error> {
    let name = named(path).map_or("<stdin>".into(), |path| path.display().to_string());
    let too_large = || {
        io::Error::other(format!("it is larger than the limit of {} GiB", limits::FILE_BYTES >> 30))
    };
    let read = || {
        let (input, size): (Box<dyn Read>, _) = match named(path) {
            Some(path) => (Box::new(File::open(path)?), fs::metadata(path)?.len()),
            None => (Box::new(io::stdin().lock()), 0),
        };
        if size > limits::FILE_BYTES as u64 {
            return Err(too_large());
        }
        let mut bytes = Vec::with_capacity(size as usize);
        input.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        if bytes.len() > limits::FILE_BYTES { Err(too_large()) } else { Ok(bytes) }
    };
    match read() {
        Ok(bytes) => Ok((name, bytes)),
        Err(error) => Err(Error::new(format!("cannot read {name}: {error}"))),
    }
}

pub fn source(path: Option<&Path>) -> Result<Source, Error> {
    let (name, bytes) = read(path)?;
    input::decode(&name, bytes)
}

/// A file's content, in parts that follow each other.
pub type Parts = Vec<Vec<u8>>;

/// An output that is complete, but not yet in its place.
pub enum Staged {
    Stdout(Parts),
    /// A device or a pipe, which cannot be replaced.
    Stream(PathBuf, Parts),
    File(PathBuf, NamedTempFile),
}

impl Staged {
    pub fn new(path: Option<&Path>, parts: Parts) -> Result<Self, Error> {
        let Some(path) = named(path) else { return Ok(Staged::Stdout(parts)) };
        Staged::beside(path, parts).map_err(|error| cannot_write(path, &error))
    }

    /// All the JSON values as a list, or else the only one.
    pub fn json(path: &Path, values: Vec<Parts>, is_list: bool) -> Result<Self, Error> {
        let (open, close) = if is_list { ("[", "]\n") } else { ("", "\n") };
        let mut parts = vec![open.into()];
        for (index, value) in values.into_iter().enumerate() {
            parts.extend((index > 0).then(|| ", ".into()));
            parts.extend(value);
        }
        parts.push(close.into());
        Staged::new(Some(path), parts)
    }

    fn beside(path: &Path, parts: Parts) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(fs::Metadata::is_dir) {
            return Err(io::ErrorKind::IsADirectory.into());
        } else if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return Ok(Staged::Stream(path.into(), parts));
        }
        // Through a symbolic link, replace the file and keep the link.
        let path = fs::canonicalize(path).unwrap_or(path.into());
        let folder =
            path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let create = |path: &Path| File::options().write(true).create_new(true).open(path);
        let mut file = tempfile::Builder::new().prefix(".relin-opt-").make_in(folder, create)?;
        if let Some(existing) = existing {
            file.as_file().set_permissions(existing.permissions())?;
        }
        parts.iter().try_for_each(|part| file.as_file_mut().write_all(part))?;
        Ok(Staged::File(path, file))
    }

    pub fn commit(self) -> Result<(), Failure> {
        match self {
            Staged::Stdout(parts) => parts.iter().try_for_each(print),
            Staged::Stream(path, parts) => {
                Ok(fs::write(&path, parts.concat()).map_err(|e| cannot_write(&path, &e))?)
            }
            Staged::File(path, file) => {
                Ok(file.persist(&path).map(drop).map_err(|e| cannot_write(&path, &e.error))?)
            }
        }
    }
}

pub fn print(bytes: impl AsRef<[u8]>) -> Result<(), Failure> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(bytes.as_ref()).and_then(|()| stdout.flush()) {
        Ok(()) => Ok(()),
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Err(Failure::ClosedPipe),
        Err(error) => Err(cannot_write(Path::new("to stdout"), &error).into()),
    }
}

fn cannot_write(path: &Path, error: &io::Error) -> Error {
    Error::new(format!("cannot write {}: {error}", path.display()))
}
