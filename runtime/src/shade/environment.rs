//! The light that comes from all around, and its blurred copies for rough surfaces.

use std::f32::consts::PI;
use std::sync::Arc;

use glam::{UVec2, Vec2, Vec3};

use crate::Error;

/// `GLOSSY_LAYERS` in `shade/sky`.
pub const GLOSSY_LAYERS: u32 = 5;
pub const BLURRED_SIZE: UVec2 = UVec2::new(128, 64);

/// Radiance from every direction. A scene blurs it on the CPU when it is first drawn, so it is not for changing on
/// every frame. Negative and non-finite values count as black.
///
/// ```
/// let overcast = talus_runtime::Environment::constant([0.8, 0.85, 0.9]);
/// ```
#[derive(Clone)]
pub struct Environment {
    pub(crate) size: UVec2,
    pub(crate) texels: Arc<[Vec3]>,
}

impl Environment {
    /// A neutral photographer's studio, in which a white surface comes out a little under 1.
    pub fn studio() -> Self {
        // The direction, angular radius and radiance of the key, fill and rim lights.
        let lamps = [
            (Vec3::new(-0.45, 0.7, 0.6), 0.36, 5.8),
            (Vec3::new(0.9, 0.25, 0.4), 0.45, 0.8),
            (Vec3::new(0.15, 0.55, -0.85), 0.34, 3.0),
        ];
        let lamps = lamps.map(|(toward, radius, radiance)| (toward.normalize(), radius, radiance));
        let step = |value: f32| value.clamp(0.0, 1.0).powi(2) * (3.0 - 2.0 * value.clamp(0.0, 1.0));
        Self::from_fn(UVec2::new(256, 128), |uv| {
            let direction = direction_at(uv);
            let room = 0.15 + 0.15 * step(direction.y * 6.0 + 0.5) + 0.1 * direction.y.max(0.0);
            let lit = lamps.iter().map(|(toward, radius, radiance)| {
                radiance * step((radius - direction.angle_between(*toward)) / 0.1 + 0.5)
            });
            Vec3::splat(room + lit.sum::<f32>())
        })
    }

    /// The same radiance from everywhere.
    pub fn constant(radiance: [f32; 3]) -> Self {
        Self { size: UVec2::ONE, texels: Arc::new([sanitized(radiance)]) }
    }

    /// A map of linear radiance in rows from the top, with its middle along -z.
    pub fn equirectangular([width, height]: [u32; 2], texels: &[[f32; 3]]) -> Result<Self, Error> {
        if texels.is_empty() || texels.len() as u64 != u64::from(width) * u64::from(height) {
            return Err(Error::Invalid("an environment needs one texel for each column of each row"));
        }
        Ok(Self { size: UVec2::new(width, height), texels: texels.iter().copied().map(sanitized).collect() })
    }

    fn from_fn(size: UVec2, radiance: impl Fn(Vec2) -> Vec3) -> Self {
        Self { size, texels: centres(size).map(radiance).collect() }
    }

    fn texel(&self, column: u32, row: u32) -> Vec3 {
        self.texels[(row * self.size.x + column) as usize]
    }

    /// The mean over each texel of another size, so that a small sun keeps its energy.
    pub(crate) fn resized(&self, size: UVec2) -> Self {
        let overlaps = |centre: f32, new: u32, old: u32| {
            let (from, to) = ((centre - 0.5 / new as f32) * old as f32, (centre + 0.5 / new as f32) * old as f32);
            (from as u32..(to.ceil() as u32).min(old))
                .map(move |at| (at, (to.min(at as f32 + 1.0) - from.max(at as f32)) / (to - from)))
        };
        Self::from_fn(size, |uv| {
            let row = |row: u32| {
                overlaps(uv.x, size.x, self.size.x).map(|(column, share)| self.texel(column, row) * share).sum::<Vec3>()
            };
            overlaps(uv.y, size.y, self.size.y).map(|(index, share)| row(index) * share).sum()
        })
    }

    fn bilinear(&self, uv: Vec2) -> Vec3 {
        let at = uv * self.size.as_vec2() - 0.5;
        let (first, blend) = (at.floor().as_ivec2(), at - at.floor());
        let texel = |x: i32, y: i32| {
            self.texel(x.rem_euclid(self.size.x as i32) as u32, y.clamp(0, self.size.y as i32 - 1) as u32)
        };
        let row = |y: i32| texel(first.x, y).lerp(texel(first.x + 1, y), blend.x);
        row(first.y).lerp(row(first.y + 1), blend.y)
    }

    /// The layers of `blurred_environment`, one after another.
    pub(crate) fn blurred(&self) -> Vec<Vec3> {
        if self.size == UVec2::ONE {
            return vec![self.texels[0]; (GLOSSY_LAYERS * BLURRED_SIZE.element_product()) as usize];
        }
        let finest = self.resized(BLURRED_SIZE);
        let layer = |layer: u32| {
            // A wider lobe needs fewer texels.
            let blurred =
                finest.resized(BLURRED_SIZE >> (layer - 1).min(2)).convolved(layer as f32 / GLOSSY_LAYERS as f32);
            centres(BLURRED_SIZE).map(move |uv| blurred.bilinear(uv))
        };
        (1..=GLOSSY_LAYERS).flat_map(layer).collect()
    }

    /// Seen head-on in a Trowbridge-Reitz lobe (Karis, 2013). At roughness 1 that is the cosine lobe. Summing every
    /// texel leaves no noise around a sun, and turning about the pole does not change the weights.
    fn convolved(&self, roughness: f32) -> Self {
        let alpha_squared = roughness.powi(4);
        let directions: Vec<Vec3> = centres(self.size).map(direction_at).collect();
        let width = self.size.x as usize;
        let mut texels = Vec::with_capacity(directions.len());
        for normal in directions.iter().step_by(width) {
            let weight = |light: &Vec3| {
                let cosine = normal.dot(*light).max(0.0);
                let solid_angle = (1.0 - light.y * light.y).sqrt();
                solid_angle * cosine / ((1.0 + cosine) / 2.0 * (alpha_squared - 1.0) + 1.0).powi(2)
            };
            let taps: Vec<(usize, f32)> =
                directions.iter().map(weight).enumerate().filter(|(_, weight)| *weight > 0.0).collect();
            let total: f32 = taps.iter().map(|(_, weight)| weight).sum();
            let mut row = vec![Vec3::ZERO; width];
            for (index, weight) in taps {
                let (wrapped, ahead) = self.texels[index / width * width..][..width].split_at(index % width);
                let (near, far) = row.split_at_mut(ahead.len());
                near.iter_mut().zip(ahead).for_each(|(sum, texel)| *sum += texel * (weight / total));
                far.iter_mut().zip(wrapped).for_each(|(sum, texel)| *sum += texel * (weight / total));
            }
            texels.extend(row);
        }
        Self { size: self.size, texels: texels.into() }
    }
}

/// Black in place of whatever is negative or not finite.
pub fn sanitized(radiance: [f32; 3]) -> Vec3 {
    Vec3::from(radiance.map(|value| if value.is_finite() { value.max(0.0) } else { 0.0 }))
}

fn centres(size: UVec2) -> impl Iterator<Item = Vec2> {
    (0..size.y)
        .flat_map(move |row| (0..size.x).map(move |column| (UVec2::new(column, row).as_vec2() + 0.5) / size.as_vec2()))
}

/// The inverse of `environment_uv`.
fn direction_at(uv: Vec2) -> Vec3 {
    let (azimuth, (sine, cosine)) = ((uv.x - 0.5) * 2.0 * PI, (uv.y * PI).sin_cos());
    Vec3::new(sine * azimuth.sin(), cosine, -sine * azimuth.cos())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_layer_is_the_irradiance_of_a_linear_sky() {
        // Lambert's lobe keeps two thirds of a linear term.
        let axis = Vec3::new(0.6, 0.48, -0.64);
        let sky = Environment::from_fn(UVec2::new(200, 90), |uv| Vec3::splat(1.0 + direction_at(uv).dot(axis)));
        let layers = sky.blurred();
        for (uv, found) in centres(BLURRED_SIZE).zip(&layers[layers.len() - BLURRED_SIZE.element_product() as usize..])
        {
            let expected = 1.0 + direction_at(uv).dot(axis) * 2.0 / 3.0;
            assert!((found.x - expected).abs() < 0.05, "{found} for {expected} at {uv}");
        }
    }
}
