//! The camera of a picture that names none. `baker render` frames the box around all levels, which moves whenever a
//! mesh is simplified differently. This one depends on full detail alone.

use glam::{DAffine3, DVec3, Vec3};
use talus_format::{Mesh, Pack};

/// How many radii away a sphere fits the default field of view.
const DISTANCE: f64 = 2.7;

/// Options for `baker render`.
pub fn options(pack: &Pack) -> [String; 2] {
    let boxes: Vec<_> = (0..).zip(pack.meshes()).map(|(index, mesh)| mesh_box(pack, index, &mesh)).collect();
    let [low, high] = around(pack.instances().flat_map(|instance| {
        let [low, high] = boxes[instance.mesh as usize];
        let world_from_mesh = DAffine3::from_cols_array_2d(&instance.world_from_mesh);
        let corner = move |bits: u32| low + (high - low) * DVec3::from([1, 2, 4].map(|bit| f64::from(bits & bit != 0)));
        (0..8).map(move |bits| world_from_mesh.transform_point3(corner(bits)))
    }));
    let target = low.midpoint(high);
    let eye = target + DVec3::new(0.45, 0.4, 1.0).normalize() * DISTANCE * target.distance(high);
    [("eye", eye), ("target", target)].map(|(name, DVec3 { x, y, z })| format!("--{name}={x},{y},{z}"))
}

/// In the mesh's own units.
fn mesh_box(pack: &Pack, index: u32, mesh: &Mesh) -> [DVec3; 2] {
    let from_grid = |point: [f32; 3]| DVec3::from(mesh.origin) + Vec3::from(point).as_dvec3() * mesh.step;
    let Some(base) = pack.bases().find(|base| base.mesh == index) else {
        let groups = pack.nodes_of(mesh).filter(|node| node.is_group() && node.level == 0);
        return around(groups.flat_map(|group| [group.box_min, group.box_max]).map(from_grid));
    };
    let used = (0..).zip(pack.displacements()).filter(|(index, _)| base.displacements.contains(index));
    let lifts = used.flat_map(|(_, displacement)| {
        let [zero, step] = displacement.lift(&pack.heightmap(displacement.heightmap));
        [base.bounds.samples.low, base.bounds.samples.high].map(|sample| (zero + step * f64::from(sample)).abs())
    });
    let reach = lifts.fold(0.0, f64::max);
    [from_grid(base.box_min) - reach, from_grid(base.box_max) + reach]
}

fn around(points: impl Iterator<Item = DVec3>) -> [DVec3; 2] {
    points.fold([DVec3::MAX, DVec3::MIN], |[low, high], point| [low.min(point), high.max(point)])
}
