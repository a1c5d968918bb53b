//! The directory: a section for each kind of record, each an rkyv vector.

use rkyv::{Archive, Archived, rancor};

use crate::{
    Camera, Emitter, Instance, Light, Material, Mesh, Node, Texture, WrittenPage,
    container::{NewSection, Tag},
    displacement::{Base, Displacement, Heightmap},
    page::PageRecord,
};

/// All that a pack holds besides the contents of its pages, for [`crate::PackWriter::finish`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Directory {
    /// The meshes, in the order of their nodes.
    pub meshes: Vec<Mesh>,
    /// The nodes of every mesh.
    pub nodes: Vec<Node>,
    /// The placed meshes.
    pub instances: Vec<Instance>,
    /// The materials that clusters name.
    pub materials: Vec<Material>,
    /// The textures that materials name.
    pub textures: Vec<Texture>,
    /// The source's cameras.
    pub cameras: Vec<Camera>,
    /// The source's punctual lights.
    pub lights: Vec<Light>,
    /// The triangles that give light, in the order of their meshes.
    pub emitters: Vec<Emitter>,
    /// The heightmaps that displacements name.
    pub heightmaps: Vec<Heightmap>,
    /// How materials are displaced.
    pub displacements: Vec<Displacement>,
    /// The triangles of the displaced meshes.
    pub bases: Vec<Base>,
    /// Each holds its offset in the writer's spool until the pack is finished.
    pub(crate) pages: Vec<PageRecord>,
}

impl Directory {
    /// Gives a page the next index, and returns it. `parents` are indices of earlier pages.
    pub fn add_page(&mut self, page: WrittenPage, parents: Vec<u32>) -> u32 {
        self.pages.push(PageRecord { parents, ..page.0 });
        self.page_count() - 1
    }

    /// How many pages have been added, which is the index of the next.
    pub fn page_count(&self) -> u32 {
        self.pages.len() as u32
    }
}

/// A kind of record that has a section.
pub(crate) trait Record: Archive + Sized {
    const TAG: Tag;

    fn from_archived(archived: &Self::Archived) -> Self;
}

macro_rules! sections {
    ($($tag:literal: $field:ident of $record:ty, required $required:literal;)+) => {
        $(impl Record for $record {
            const TAG: Tag = *$tag;

            fn from_archived(archived: &Self::Archived) -> Self {
                // Reading a validated record can fail only for want of memory.
                rancor::ResultExt::always_ok(rkyv::api::low::deserialize::<Self, rancor::Panic>(archived))
            }
        })+

        impl Directory {
            /// An absent section reads as empty, so empty ones are left out.
            pub(crate) fn to_sections(&self) -> Result<Vec<NewSection>, rancor::Error> {
                let mut sections = Vec::new();
                $(if !self.$field.is_empty() {
                    sections.push(NewSection { tag: *$tag, required: $required, bytes: rkyv::to_bytes(&self.$field)? });
                })+
                Ok(sections)
            }
        }

        /// Whether the bytes are a sound archive of the tag's records, or `None` if the tag is unknown.
        pub(crate) fn is_well_formed(tag: Tag, bytes: &[u8]) -> Option<bool> {
            match &tag {
                $($tag => Some(rkyv::access::<Archived<Vec<$record>>, rancor::Failure>(bytes).is_ok()),)+
                _ => None,
            }
        }
    };
}

// A new section is a line here, a field of `Directory`, an accessor of `Pack` and its checks in `validate`.
sections! {
    b"PAGE": pages of PageRecord, required true;
    b"MESH": meshes of Mesh, required true;
    b"NODE": nodes of Node, required true;
    b"INST": instances of Instance, required true;
    b"MATL": materials of Material, required true;
    b"TEXR": textures of Texture, required true;
    b"CAMS": cameras of Camera, required false;
    b"LGHT": lights of Light, required false;
    b"EMIT": emitters of Emitter, required false;
    b"HMAP": heightmaps of Heightmap, required false;
    b"DISP": displacements of Displacement, required false;
    b"BASE": bases of Base, required false;
}
