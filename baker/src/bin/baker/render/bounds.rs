//! The box that cameras frame. A scene's own is around every level, and so is loose, and moves whenever a mesh is
//! simplified differently.

use glam::{DAffine3, DVec3, Vec3};
use talus_format::{Mesh, Pack};
use talus_runtime::Scene;

/// Around the full detail of the packs, which are all that `scene` holds.
pub fn of(packs: &[Pack], scene: &Scene) -> [DVec3; 2] {
    let Some([least, most]) = scene.bounds() else { return [DVec3::NEG_ONE, DVec3::ONE] };
    // The scene knows better which way a base is displaced.
    around(packs.iter().filter(|pack| pack.instances().len() > 0).flat_map(pack_box))
        .map(|corner| corner.clamp(least.into(), most.into()))
}

fn pack_box(pack: &Pack) -> [DVec3; 2] {
    let boxes: Vec<_> = (0..).zip(pack.meshes()).map(|(index, mesh)| mesh_box(pack, index, &mesh)).collect();
    around(pack.instances().flat_map(|instance| {
        let [low, high] = boxes[instance.mesh as usize];
        let world_from_mesh = DAffine3::from_cols_array_2d(&instance.world_from_mesh);
        let corner = move |bits: u32| low + (high - low) * DVec3::from([1, 2, 4].map(|bit| f64::from(bits & bit != 0)));
        (0..8).map(move |bits| world_from_mesh.transform_point3(corner(bits)))
    }))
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
