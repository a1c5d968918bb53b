use glam::{Affine3A, DMat4, Vec3};
use talus_baker::Cut;
use talus_fixtures::{
    Model, Random, Shape, json,
    measure::{self, Distances},
    shapes,
};
use talus_format::{Node, Pack};

use super::{awkward, bake, bake_model, draw, export, projected_error};

fn striped(shape: &Shape) -> Pack {
    let stripes = awkward::divided(shape, |at| (at.dot(Vec3::new(3.0, 7.0, 2.0)).floor() as i32).rem_euclid(3));
    let mut model = Model::default();
    let parts: Vec<_> = stripes
        .iter()
        .zip(1..)
        .map(|(stripe, n)| (stripe, model.push("materials", json!({"name": n.to_string()}))))
        .collect();
    let mesh = model.mesh(&parts);
    model.place(mesh, DMat4::IDENTITY);
    bake_model(&model)
}

#[test]
fn any_cut_of_a_closed_mesh_is_closed_from_any_eye_with_any_pages_resident() {
    let (rock, mut random) = (shapes::rock(32, 1), Random::new(2));
    let closed = [rock.faceted(), awkward::islands(&rock), shapes::cube(24), shapes::knot(24), awkward::voxels()];
    for (index, pack) in closed.iter().map(bake).chain([striped(&rock)]).enumerate() {
        let radius = pack.node(1).sphere[3];
        for trial in 0..12 {
            let (eye, threshold) = ((random.point(-1.0, 1.0) * radius).as_dvec3(), 0.002 * 1.8f64.powi(trial));
            let mut is_resident: Vec<bool> = Vec::new();
            for page in pack.pages() {
                let is_loaded = page.parents.is_empty() || trial % 2 == 0 || random.between(0.0, 1.0) < 0.7;
                is_resident.push(is_loaded && page.parents.iter().all(|&parent| is_resident[parent as usize]));
            }
            let cut =
                draw(&pack, |group: &Node| is_resident[group.page as usize] && projected_error(group, eye) > threshold);
            assert!(!cut.is_empty() && measure::open_edges(cut) == 0, "mesh {index}, trial {trial}");
        }
    }
}

#[test]
fn a_cut_lies_within_its_stated_error() {
    let far = Affine3A::from_translation(Vec3::new(900.0, 0.0, -400.0)) * Affine3A::from_scale(Vec3::splat(20.0));
    let sources = [
        shapes::boulder(40, 1),
        shapes::knot(24).faceted(),
        shapes::ground(100, 2),
        shapes::rock(32, 3).transformed(far),
    ];
    for (index, source) in sources.iter().enumerate() {
        let (pack, distances) = (bake(source), Distances::to(source));
        for error in [1e-3, 4e-3, 2e-2].map(|share| share * measure::longest_side(source)) {
            let found = distances.both_ways(&export(&pack, Cut::Error(error.into())), 4000);
            let (typical, worst) = (found[found.len() * 99 / 100] / error, found[found.len() - 1] / error);
            assert!(
                typical <= 1.0 && worst <= 2.0,
                "mesh {index} at {error}: 99% within {typical}, all within {worst}"
            );
        }
    }
}

#[test]
fn every_mesh_reduces_to_almost_nothing_and_never_to_nothing() {
    let mut sheets = shapes::ground(40, 1);
    sheets.append(&sheets.clone().inside_out());
    let repeated = Shape { indices: vec![[0, 1, 2]; 5000], ..awkward::tangle(3, 0) };
    let sources = [
        awkward::islands(&shapes::rock(24, 1)),
        awkward::scattered(&shapes::cube(1), 0.03, 600),
        awkward::scattered(&shapes::sphere(3), 0.05, 80),
        awkward::voxels(),
        awkward::tangle(300, 6000),
        awkward::tangle(9000, 3000),
        awkward::fan(5000),
        sheets,
        repeated,
    ];
    for (index, source) in sources.iter().enumerate() {
        let root = export(&bake(source), Cut::Error(f64::INFINITY)).indices.len();
        assert!((1..=128).contains(&root), "mesh {index} ends at {root} triangles");
    }
}

#[test]
fn foliage_keeps_its_area_on_every_side() {
    let leaves = awkward::scattered(&shapes::square(1), 0.02, 6000);
    let pack = bake(&leaves);
    let first_error = talus_baker::inspect(&pack).unwrap().meshes[0].levels[1].error;
    assert!(first_error < 0.15, "halving leaves that lie 0.03 apart opened a gap of {first_error}");
    for budget in [3000, 750, 200] {
        let cut = export(&pack, Cut::Triangles(budget));
        assert!(cut.indices.len() as u64 <= budget);
        for side in Vec3::AXES.into_iter().flat_map(|axis| [axis, -axis]) {
            let half = |shape: &Shape| {
                measure::area(&Shape {
                    indices: shape
                        .indices
                        .iter()
                        .copied()
                        .filter(|t| shape.positions[t[0] as usize].dot(side) > 0.0)
                        .collect(),
                    ..shape.clone()
                })
            };
            let kept = half(&cut) / half(&leaves);
            assert!((0.65..1.35).contains(&kept), "{budget} triangles keep {kept} of the area toward {side}");
        }
    }
}

#[test]
fn no_triangle_stretches_between_charts() {
    let pack = bake(&awkward::islands(&shapes::rock(32, 4)));
    for budget in [4000, 1000, 250, 40] {
        let cut = export(&pack, Cut::Triangles(budget));
        let charts = |triangle: &[u32; 3]| triangle.map(|vertex| (cut.uvs[vertex as usize] / 4.0).round());
        assert!(cut.indices.iter().map(charts).all(|[a, b, c]| a == b && b == c), "at {budget} triangles");
    }
}

#[test]
fn a_texture_slides_no_farther_than_the_stated_error_allows() {
    // The sheet is flat, so only its UVs can resist simplification.
    let warp = |at: Vec3| at.truncate() + 0.03 * glam::Vec2::new((9.0 * at.y).sin(), (7.0 * at.x).cos());
    let mut sheet = shapes::square(64);
    sheet.uvs = sheet.positions.iter().map(|&at| warp(at)).collect();
    let pack = bake(&sheet);
    for error in [3e-4, 1e-3, 3e-3] {
        let cut = export(&pack, Cut::Error(error.into()));
        let slide = |(triangle, corners): (&[u32; 3], [Vec3; 3])| {
            let uv = triangle.iter().map(|&vertex| cut.uvs[vertex as usize]).sum::<glam::Vec2>() / 3.0;
            uv.distance(warp(corners.into_iter().sum::<Vec3>() / 3.0))
        };
        let slides: Vec<f32> = cut.indices.iter().zip(cut.triangles()).map(slide).collect();
        let typical = measure::root_mean_square(&slides) / error;
        assert!(
            typical <= 2.0 && slides.len() < sheet.indices.len(),
            "{} triangles slide {typical} times {error}",
            slides.len()
        );
    }
}
