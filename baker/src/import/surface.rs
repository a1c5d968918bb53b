//! Joins the primitives of a mesh into one [`Surface`].

use super::accessor::Selection;
use super::bindings::Binding;
use super::pose::Pose;
use super::primitive::Part;
use super::scene::PosedMesh;
use super::{Materials, Model, repair};
use crate::error::Problem;
use crate::source::{MaterialRun, Surface};

impl Model {
    pub(super) fn read_surface(&self, mesh: &PosedMesh, materials: &Materials) -> Result<Surface, Problem> {
        let parts = self.parts(mesh.source)?;
        let binding = |part: &Part| materials.binding(part.source.material);
        let any_normals = parts.iter().any(|part| part.has("NORMAL"));
        let any_tangents = parts.iter().any(|part| uses_own_tangents(part, binding(part)));
        let (mut surface, mut dropped) = (Surface::default(), 0);
        for part in parts {
            let part = part.decompressed()?;
            let binding = binding(&part);
            let mut piece = self.read_part(&part, &mesh.pose, binding)?;
            dropped += repair::drop_non_finite(&mut piece);
            repair::clean_uvs_and_colors(&mut piece);
            if any_normals && piece.normals.is_empty() {
                repair::add_flat_normals(&mut piece);
            }
            repair::normalize_normals(&mut piece);
            if any_tangents {
                repair::normalize_tangents(&mut piece, binding.normal_map_uv_set.unwrap_or(0));
            }
            append(&mut surface, piece, binding.material);
        }
        if dropped > 0 {
            let triangles = if dropped == 1 { "triangle" } else { "triangles" };
            let message = format!("dropped {dropped} {triangles} with a non-finite position");
            self.warnings.add(format!("meshes[{}]", mesh.source), message);
        }
        Ok(surface)
    }

    fn read_part(&self, part: &Part, pose: &Pose, binding: &Binding) -> Result<Surface, Problem> {
        let mut indices = part.triangles()?;
        // Primitives often share one long vertex array, of which each uses a little.
        let vertices = part.vertex_count()?;
        let used = (indices.len() < vertices).then(|| repair::renumber(&mut indices));
        let selection = used.as_deref().map_or(Selection::First(vertices), Selection::Only);
        let reader = Reader { model: self, part, pose, selection };

        let mut piece = Surface { indices, ..Surface::default() };
        piece.positions = reader.read("POSITION", &[3])?;
        piece.normals = reader.read("NORMAL", &[3])?;
        piece.colors = reader.read("COLOR_0", &[4, 3])?;
        if uses_own_tangents(part, binding) {
            piece.tangents = reader.read("TANGENT", &[4, 3])?;
        }
        for (uvs, set) in piece.uvs.iter_mut().zip(binding.uv_sets) {
            let mut name = format!("TEXCOORD_{}", set.source);
            if set.textured && !part.has(&name) {
                let remedy = if part.has("TEXCOORD_0") { "TEXCOORD_0 is used" } else { "they show as one colour" };
                self.warnings.add(&part.place, format!("has no {name} for its material's textures; {remedy}"));
                name = "TEXCOORD_0".to_owned();
            }
            *uvs = reader.read(&name, &[2, 3])?;
        }
        pose.skin(&mut piece, part, selection)?;
        Ok(piece)
    }
}

/// Tangents mean nothing without normals, and matter only to a normal map.
fn uses_own_tangents(part: &Part, binding: &Binding) -> bool {
    part.has("TANGENT") && part.has("NORMAL") && binding.normal_map_uv_set.is_some()
}

struct Reader<'a> {
    model: &'a Model,
    part: &'a Part<'a>,
    pose: &'a Pose,
    selection: Selection<'a>,
}

impl Reader<'_> {
    /// An attribute after morphing, or nothing where the primitive lacks it.
    fn read<const N: usize>(&self, name: &str, widths: &[usize]) -> Result<Vec<[f32; N]>, Problem> {
        let Some(accessor) = self.part.attribute(name, widths)? else { return Ok(Vec::new()) };
        let accessor = if name == "COLOR_0" { accessor.normalized() } else { accessor };
        let mut values = accessor.floats(self.selection);
        self.pose.morph(&mut values, name, self.model, self.part, self.selection)?;
        Ok(values)
    }
}

fn append(surface: &mut Surface, mut piece: Surface, material: u16) {
    /// Where only one side has the attribute, the other gets `neutral`.
    fn extend<T: Copy>(values: &mut Vec<T>, more: Vec<T>, [before, after]: [usize; 2], neutral: T) {
        if before == 0 {
            *values = more;
        } else if !values.is_empty() || !more.is_empty() {
            values.resize(before, neutral);
            values.extend(more);
            values.resize(after, neutral);
        }
    }
    let triangles = piece.indices.len() / 3;
    if triangles == 0 {
        return;
    }
    let (first_vertex, first_index) = (surface.positions.len(), surface.indices.len());
    let vertices = [first_vertex, first_vertex + piece.positions.len()];
    piece.indices.iter_mut().for_each(|index| *index += first_vertex as u32);
    extend(&mut surface.indices, piece.indices, [first_index, first_index + 3 * triangles], 0);
    extend(&mut surface.positions, piece.positions, vertices, [0.0; 3]);
    extend(&mut surface.normals, piece.normals, vertices, [0.0, 0.0, 1.0]);
    extend(&mut surface.tangents, piece.tangents, vertices, [1.0, 0.0, 0.0, 1.0]);
    extend(&mut surface.colors, piece.colors, vertices, [1.0; 4]);
    for (uvs, more) in surface.uvs.iter_mut().zip(piece.uvs) {
        extend(uvs, more, vertices, [0.0; 2]);
    }
    match surface.runs.last_mut() {
        Some(run) if run.material == material => run.triangles += triangles,
        _ => surface.runs.push(MaterialRun { material, triangles }),
    }
}
