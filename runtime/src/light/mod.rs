//! What the shaders under `light/` choose lights from.

mod cells;
mod choice;
mod emitters;
mod list;

use std::f64::consts::PI;

pub use cells::Cells;
use choice::choices;
pub use emitters::{Emitters, Lamp};
use glam::{DVec3, Vec3};
pub use list::LightList;

use crate::Scene;
use crate::gpu::{Frame, shader_struct};
use crate::shade::sanitized;

/// The power of a distant light grows with the scene's size, and says little of what reaches a room. So the
/// environment, the sun and the list each count as at least this share of the whole.
const LEAST_SHARE: f64 = 0.25;

shader_struct! {
    /// `Lighting` in `light/choose`.
    Lighting {
        environment_share: f32, sun_share: f32, list: u32, list_length: u32, lamps: u32, lamp_slots: u32,
        lamp_density: f32,
    }
}

/// Binds what `light/choose` needs. The other modules under `light/` need the sky bound too.
pub fn bind(frame: &mut Frame<'_>, scene: &Scene) {
    let (cells, list, area) = (scene.sky.cells(frame.gpu), scene.light_list(), cross_section(scene.bounds()));
    let powers = [
        area * cells.strength,
        area * scene.sky.sun.map_or(0.0, |sun| luminance(sanitized(sun.irradiance))),
        list.power,
    ];
    let least = LEAST_SHARE * powers.iter().sum::<f64>();
    let weights = DVec3::from(powers.map(|power| if power > 0.0 { power.max(least) } else { 0.0 }));
    let shares = weights / weights.element_sum().max(f64::MIN_POSITIVE);
    let lighting = Lighting {
        environment_share: shares.x as f32,
        sun_share: shares.y as f32,
        list: list.range.start,
        list_length: list.length,
        lamps: list.address_range.start,
        lamp_slots: list.addresses.len() as u32,
        lamp_density: (shares.z * PI / list.power.max(f64::MIN_POSITIVE)) as f32,
    };
    frame.uniform("lighting", &lighting);
    frame.bind("environment_choices", &cells.choices);
}

/// The area of the disc that covers a scene from any side.
pub fn cross_section(bounds: Option<[[f64; 3]; 2]>) -> f64 {
    bounds.map_or(1.0, |[low, high]| PI / 4.0 * DVec3::from(low).distance_squared(high.into()))
}

/// As in `common/math`.
fn luminance(color: impl Into<Vec3>) -> f64 {
    color.into().max(Vec3::ZERO).as_dvec3().dot(DVec3::new(0.2126, 0.7152, 0.0722))
}
