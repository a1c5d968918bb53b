//! What an importer hands to the geometry stage.

/// All triangles of one mesh, as one indexed surface in the mesh's own units.
///
/// Each attribute is empty or has an entry for every position. Values are finite and indices are in range. Vertices
/// may be repeated or unused, and triangles may be degenerate.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Surface {
    pub positions: Vec<[f32; 3]>,
    /// Unit vectors. Empty where every triangle is flat.
    pub normals: Vec<[f32; 3]>,
    /// A unit vector, and the sign of the bitangent. Only kept where a normal map needs the source's own.
    pub tangents: Vec<[f32; 4]>,
    pub uvs: [Vec<[f32; 2]>; 2],
    /// Linear colour and alpha, from 0 to 1.
    pub colors: Vec<[f32; 4]>,
    /// Three for each triangle, counter-clockwise from the front.
    pub indices: Vec<u32>,
    /// Consecutive runs of triangles. A vertex may be shared between runs.
    pub runs: Vec<MaterialRun>,
}

/// Consecutive triangles with one material.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct MaterialRun {
    /// An index into the pack's materials.
    pub material: u16,
    pub triangles: usize,
}
