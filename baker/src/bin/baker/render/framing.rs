//! Chooses the camera.

use anyhow::{Result, anyhow};
use glam::{DVec3, Vec3};
use talus_format::{Pack, Projection};
use talus_runtime::Camera;

use crate::heights::parse_size;

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Camera")]
pub struct CameraArgs {
    /// Where the camera stands [default: far enough to frame the scene]
    #[arg(long, value_name = "X,Y,Z", value_parser = parse_point, allow_hyphen_values = true)]
    eye: Option<DVec3>,
    /// What it faces [default: the scene's centre]
    #[arg(long, value_name = "X,Y,Z", value_parser = parse_point, allow_hyphen_values = true)]
    target: Option<DVec3>,
    /// The vertical field of view [default: 45]
    #[arg(long, value_name = "DEGREES", value_parser = parse_fov)]
    fov: Option<f32>,
    /// One of the model's own cameras, by name or index.
    #[arg(long, value_name = "NAME", conflicts_with_all = ["eye", "target"])]
    camera: Option<String>,
    /// The picture's size in pixels.
    #[arg(long, value_name = "WxH", value_parser = parse_size, default_value = "1280x720")]
    pub size: [u32; 2],
}

impl CameraArgs {
    /// The camera, and the point that it faces.
    pub fn choose(&self, pack: &Pack, bounds: [DVec3; 2]) -> Result<(Camera, DVec3)> {
        let Some(name) = &self.camera else { return Ok(self.aimed(bounds)) };
        let ([low, high], camera) = (bounds, Camera::from(&named(pack, name)?));
        let eye = DVec3::from(camera.eye);
        let target = eye + Vec3::from(camera.forward).as_dvec3() * eye.distance(low.midpoint(high)).max(1e-6);
        Ok((self.finished(camera, [low, high]), target))
    }

    /// The same, for a camera that frames the whole scene in a picture of `size`.
    pub fn framing(&self, bounds: [DVec3; 2], size: [u32; 2]) -> (Camera, DVec3) {
        Self { eye: None, target: None, camera: None, fov: self.fov, size }.aimed(bounds)
    }

    fn aimed(&self, [low, high]: [DVec3; 2]) -> (Camera, DVec3) {
        let target = self.target.unwrap_or(low.midpoint(high));
        let mut camera = Camera::looking_at(self.eye.unwrap_or_else(|| self.framing_eye([low, high], target)), target);
        camera.near = camera.near.min((1e-4 * low.distance(high)) as f32).max(f32::MIN_POSITIVE);
        (self.finished(camera, [low, high]), target)
    }

    fn finished(&self, mut camera: Camera, [low, high]: [DVec3; 2]) -> Camera {
        camera.projection = self.fov.map_or(camera.projection, |fov| Projection::Perspective { fov: fov.to_radians() });
        camera.far = camera.near + 2.0 * (low.midpoint(high).distance(camera.eye.into()) + low.distance(high)) as f32;
        camera
    }

    /// From the front, where glTF models face, and a little to the right and above; more above for flat ground.
    fn framing_eye(&self, [low, high]: [DVec3; 2], target: DVec3) -> DVec3 {
        let size = high - low;
        let back = match () {
            () if size.y < 0.2 * size.x.min(size.z) => DVec3::new(0.3, 0.75, 1.0),
            () if size.z < 0.2 * size.x.min(size.y) => DVec3::new(0.12, 0.1, 1.0),
            () => DVec3::new(0.45, 0.3, 1.0),
        };
        let back = back.normalize();
        let right = DVec3::Y.cross(back).normalize();
        let tangent = (f64::from(self.fov.unwrap_or(45.0)).to_radians() / 2.0).tan() * 0.96;
        let aspect = f64::from(self.size[0]) / f64::from(self.size[1]);
        let corners =
            (0..8).map(|corner| low + size * DVec3::from([1, 2, 4].map(|bit| f64::from(corner & bit != 0))) - target);
        let distance = |corner: DVec3| {
            corner.dot(back) + (corner.dot(right).abs() / aspect).max(corner.dot(back.cross(right)).abs()) / tangent
        };
        target + back * corners.map(distance).fold(1e-20, f64::max)
    }
}

fn named(pack: &Pack, name: &str) -> Result<talus_format::Camera> {
    pack.cameras().find(|camera| camera.name == name).or_else(|| pack.cameras().nth(name.parse().ok()?)).ok_or_else(
        || {
            let names: Vec<String> = pack.cameras().map(|camera| format!("{:?}", camera.name)).collect();
            match names.is_empty() {
                true => anyhow!("it has no cameras; use --eye and --target"),
                false => anyhow!("it has no camera {name:?}; choose from {}", names.join(", ")),
            }
        },
    )
}

/// Finite numbers between commas.
pub fn parse_numbers(text: &str) -> Option<Vec<f64>> {
    text.split(',')
        .map(|part| part.trim().parse().ok().filter(|number: &f64| number.abs() <= f32::MAX.into()))
        .collect()
}

pub fn parse_point(text: &str) -> Result<DVec3, String> {
    match parse_numbers(text).as_deref() {
        Some(&[x, y, z]) => Ok(DVec3::new(x, y, z)),
        _ => Err("give three numbers, such as 1,2.5,-3".into()),
    }
}

fn parse_fov(text: &str) -> Result<f32, String> {
    text.parse()
        .ok()
        .filter(|degrees| *degrees > 0.0 && *degrees < 180.0)
        .ok_or_else(|| "give an angle between 0 and 180".into())
}
