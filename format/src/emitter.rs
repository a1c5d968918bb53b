//! The triangles that give light.

use rkyv::{Archive, Deserialize, Serialize};

/// A triangle that light is sampled from. Emitters are always resident and are no part of any cut, so a lamp has the
/// same power however it is drawn. A pack holds them in the order of their meshes.
#[derive(Archive, Serialize, Deserialize, Clone, Debug, Default, PartialEq)]
pub struct Emitter {
    /// An index into the pack's meshes.
    pub mesh: u32,
    /// An index into the pack's materials.
    pub material: u32,
    /// On the mesh's grid, counter-clockwise from the front.
    pub corners: [[f32; 3]; 3],
    /// For each corner, the first UV set and then the second.
    pub uvs: [[f32; 4]; 3],
    /// For each corner, the alpha of its colour.
    pub alphas: [u8; 3],
    /// About what share of the material's luminance its emissive texture lets through here. Never 0.
    pub brightness: f32,
    /// How far it may lie from the full-detail surface, on the grid: 0 unless the lamp had too many triangles to keep.
    pub error: f32,
}
