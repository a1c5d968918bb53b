//! What can go wrong with a pack.

use std::io;

/// A failure to read or write a pack. Each message names the file.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The bytes could not be read.
    #[error("cannot read {name}: {cause}")]
    #[non_exhaustive]
    Read {
        /// The pack's name.
        name: String,
        /// What the system said.
        cause: io::Error,
    },
    /// The file could not be written. Any earlier file of that name is as it was.
    #[error("cannot write {name}: {cause}")]
    #[non_exhaustive]
    Write {
        /// The file's name.
        name: String,
        /// What the system said.
        cause: io::Error,
    },
    /// The file is something else.
    #[error("{name} is not a Talus pack; `baker import` makes one from a model")]
    #[non_exhaustive]
    NotAPack {
        /// The file's name.
        name: String,
    },
    /// The pack comes from a later release of Talus.
    #[error(
        "{name} needs {feature}, which this version of Talus lacks; update Talus, or bake it again with this version"
    )]
    #[non_exhaustive]
    Unsupported {
        /// The pack's name.
        name: String,
        /// The format version, section or codec that is not known.
        feature: String,
    },
    /// A checksum or an invariant does not hold.
    #[error("{name} is damaged: {fault}; bake or copy it again")]
    #[non_exhaustive]
    Damaged {
        /// The pack's name.
        name: String,
        /// What is wrong, and where.
        fault: String,
    },
}

/// Why bytes were refused, before the pack's name is known.
pub(crate) type Fault = String;

/// Returns a formatted [`Fault`] unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err(format!($($message)+));
        }
    };
}
pub(crate) use require;
