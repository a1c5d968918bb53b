//! The Talus pack: layout, reading, writing, validation and page codecs.
//!
//! A pack is a header, a *directory* of typed sections that is read in place, and *pages* that are each compressed and
//! checksummed. [`PackWriter`] makes one and [`Pack`] reads one. A pack is untrusted input: opening checks the
//! directory, and [`Pack::read_page`] checks the page.
//!
//! ```no_run
//! let pack = talus_format::Pack::open("bunny.pack")?;
//! for (index, page) in pack.pages().enumerate().filter(|(_, page)| page.parents.is_empty()) {
//!     let mut bytes = vec![0; page.decoded_bytes as usize];
//!     pack.read_page(index as u32, &mut bytes)?;
//! }
//! # Ok::<(), talus_format::Error>(())
//! ```

mod atomic_file;
pub mod cluster;
mod codec;
mod container;
mod directory;
pub mod displacement;
mod emitter;
mod error;
mod geometry;
mod pack;
mod page;
mod scene;
mod source;
#[cfg(test)]
mod tests;
mod texture;
mod validate;
mod writer;

pub use atomic_file::AtomicFile;
pub use codec::Compression;
pub use directory::Directory;
pub use emitter::Emitter;
pub use error::Error;
pub use geometry::{Mesh, Node};
pub use pack::Pack;
pub use page::{PageInfo, PageKind};
pub use scene::{AlphaMode, Camera, Instance, Light, LightKind, Material, Projection, Slot, TextureUse};
pub use source::ByteSource;
pub use texture::{Texture, Wrap};
pub use writer::{PackWriter, WrittenPage};
