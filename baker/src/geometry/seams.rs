//! Charts: the regions of a surface within which UVs and materials are continuous.

use super::{
    nearest::{self, Locator},
    patch::{Channels, NONE, Patch, Sets},
};

/// Whether two vertices at one point differ only in attributes that may blend.
pub(super) fn share_chart(patch: &Patch, channels: &Channels, a: usize, b: usize) -> bool {
    patch.attributes_of(a)[channels.first_charted..] == patch.attributes_of(b)[channels.first_charted..]
}

/// The share of the triangles' corners that lie on a seam between charts.
pub(super) fn share_on_seams(patch: &Patch, channels: &Channels) -> f32 {
    let mut is_seam = vec![false; patch.points.len()];
    for (vertex, point) in patch.points.iter().map(|&point| usize::from(point)).enumerate() {
        is_seam[point] |= vertex != point && !share_chart(patch, channels, vertex, point);
    }
    let corners = patch.triangles.iter().flat_map(|&triangle| patch.points_of(triangle));
    corners.filter(|&point| is_seam[usize::from(point)]).count() as f32 / (3 * patch.triangles.len()).max(1) as f32
}

/// Gives attributes to a bare shape whose triangles join the points of `source`.
///
/// Each triangle takes the chart that lies under its centre. A corner that is outside that chart takes the UVs of the
/// nearest spot inside, so no triangle stretches across an atlas or blends two materials.
pub(super) fn repaint(bare: &Patch, source: &Patch, channels: &Channels) -> Patch {
    let (mut charts, mut next_at_point) = (Sets::new(source.points.len()), vec![NONE; source.points.len()]);
    for (vertex, &point) in (0..).zip(&source.points).filter(|&(vertex, &point)| vertex != point) {
        next_at_point[usize::from(vertex)] = std::mem::replace(&mut next_at_point[usize::from(point)], vertex);
    }
    let from = |vertex: u16| {
        std::iter::successors(Some(vertex), |&v| Some(next_at_point[usize::from(v)]).filter(|&v| v != NONE))
    };
    for vertex in 0..source.points.len() as u16 {
        let is_joined = |&other: &u16| share_chart(source, channels, vertex.into(), other.into());
        from(vertex).skip(1).find(is_joined).inspect(|&other| charts.join(vertex, other));
    }
    for &[a, b, c] in &source.triangles {
        charts.join(a, b);
        charts.join(a, c);
    }

    let twins = nearest::neighbours(source);
    let mut locator = Locator::new(source, &twins);
    let positions = source.points.iter().map(|&point| bare.positions[usize::from(point)]).collect();
    let mut painted = Patch { triangles: Vec::new(), positions, ..source.clone() };
    let mut under = 0;
    for &triangle in &bare.triangles {
        under = locator.locate(bare.corners(triangle).into_iter().sum::<glam::Vec3>() / 3.0, under).triangle;
        let model = source.triangles[usize::from(under)];
        let chart = charts.find(model[0]);
        let corners = triangle.map(|point| {
            let position = bare.positions[usize::from(point)];
            let weights =
                locator.nearer(position.into(), under.into(), f32::MAX).map_or(glam::Vec3::X, |hit| hit.weights);
            let guide = source.attributes_of(model[weights.max_position()].into());
            let mut unlikeness = |&vertex: &u16| {
                let gap: f32 = source.attributes_of(vertex.into()).iter().zip(guide).map(|(a, b)| (a - b).abs()).sum();
                (charts.find(vertex) != chart, gap.to_bits())
            };
            let likest = from(point).min_by_key(&mut unlikeness).unwrap_or(point);
            if charts.find(likest) == chart {
                return likest;
            }
            painted.positions.push(position);
            painted.points.push(point);
            painted.attributes.extend(&source.attributes_of(likest.into())[..channels.first_charted]);
            painted.attributes.extend(&guide[channels.first_charted..]);
            (painted.points.len() - 1) as u16
        });
        painted.triangles.push(corners);
    }
    painted
}
