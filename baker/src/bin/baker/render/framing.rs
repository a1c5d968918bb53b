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

    /// As far back from `target` as it takes to see everything.
    fn framing_eye(&self, bounds: [DVec3; 2], target: DVec3) -> DVec3 {
        let (corners, aspect) = (bounds.map(Into::into), self.size[0] as f32 / self.size[1] as f32);
        let mut camera = self.finished(Camera::framing(corners, aspect), bounds);
        camera.eye = target.into();
        let back = -Vec3::from(camera.forward).as_dvec3();
        // A target in front of everything is still ahead of the eye.
        target + back * (DVec3::from(camera.fitted_to(corners, aspect).eye) - target).dot(back).max(1e-20)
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
