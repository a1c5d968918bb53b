//! The Talus pack: layout, reading, writing, validation and page codecs.

pub mod cluster;
mod geometry;
mod page;
mod scene;
mod texture;

pub use geometry::{Mesh, Node};
pub use page::{PageInfo, PageKind};
pub use scene::{AlphaMode, Camera, Instance, Light, LightKind, Material, Projection, Slot, TextureUse};
pub use texture::{Texture, Wrap};
