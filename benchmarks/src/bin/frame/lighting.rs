//! Real-time lighting beside the path tracer, given the same time.

use anyhow::Result;
use glam::Vec3;
use talus_fixtures::{Model, rooms};
use talus_runtime::{Camera, Environment, Headless, IDENTITY, Mode, Scene, SceneOptions, Sun, View};

use crate::{bake, median, milliseconds, print_passes};

/// After so many frames the denoiser's history is full.
const WARM_FRAMES: usize = 64;
const TRUTH_SAMPLES: u32 = 256;

pub fn report(gpu: &Headless, size: [u32; 2]) -> Result<()> {
    let indoors = Camera::looking_at([0.05, 0.05, 0.48], [0.0, -0.45, -0.25]);
    compare(gpu, size, "a room with 200 lamps", &[rooms::room(0.6), rooms::lamps(200, 1)], None, &indoors)?;
    let (sun, outdoors) = (Sun::new([1.0, 2.0, 0.5], 3.0), Camera::looking_at([0.8, 2.4, 3.0], [0.0, 0.3, 0.0]));
    compare(gpu, size, "glossy balls under a sky", &[rooms::finishes()], Some(sun), &outdoors)
}

fn compare(
    gpu: &Headless,
    size: [u32; 2],
    name: &str,
    models: &[Model],
    sun: Option<Sun>,
    camera: &Camera,
) -> Result<()> {
    let mut scene = Scene::new(&gpu.device, &gpu.queue, SceneOptions::default().pool_bytes(16 << 20))?;
    for model in models {
        let pack = scene.load(&bake(model)?)?;
        scene.place(pack, IDENTITY)?;
    }
    scene.set_environment(Environment::constant([if sun.is_some() { 0.5 } else { 0.0 }; 3]));
    scene.set_sun(sun);
    let mut view = View::new(&scene, size)?;
    (view.settings.mode, view.settings.time_passes) = (Mode::Lit, true);
    let mut frame = |view: &mut View| {
        milliseconds(|| scene.update().and_then(|()| gpu.run(|encoder| view.draw(&scene, encoder, camera))))
    };

    let frame_ms = median(WARM_FRAMES, |_| frame(&mut view))?;
    let lit = gpu.read(view.picture().texture())?;
    let stats = view.stats();
    let rays = stats.rays as f64 / f64::from(size[0] * size[1]);
    println!(
        "{name}, lit at {}x{}: {frame_ms:.1} ms, {rays:.1} rays a pixel, {} cache cells",
        size[0], size[1], stats.cache_cells
    );
    print_passes(stats);

    view.settings.mode = Mode::Reference;
    let mut trace = |samples: u32, seed: u32| -> Result<(Vec<[f32; 4]>, f64)> {
        (view.settings.paths.samples, view.settings.paths.seed) = (samples, seed);
        let mut time = frame(&mut view)?;
        while view.stats().samples_left > 0 {
            time += frame(&mut view)?;
        }
        Ok((gpu.read(view.picture().texture())?, time))
    };
    trace(1, 0)?;
    let (truth, truth_ms) = trace(TRUTH_SAMPLES, 1)?;
    let sample_ms = truth_ms / f64::from(TRUTH_SAMPLES);
    println!("  error: lit {:.1}%", error(&lit, &truth));
    for frames in [1, WARM_FRAMES] {
        let samples = (frames as f64 * frame_ms / sample_ms).ceil() as u32;
        let error = error(&trace(samples, 2)?.0, &truth);
        println!("  error: path tracer {error:.1}% with {samples} samples, in the time of {frames} lit frames");
    }
    Ok(())
}

/// The sum of absolute differences, in percent of the truth. Highlights are cut off at twice white, as a screen would.
fn error(picture: &[[f32; 4]], truth: &[[f32; 4]]) -> f32 {
    let shown = |pixel: &[f32; 4]| Vec3::from_slice(pixel).min(Vec3::splat(2.0));
    let difference: f32 = picture.iter().zip(truth).map(|(a, b)| (shown(a) - shown(b)).abs().element_sum()).sum();
    100.0 * difference / truth.iter().map(|pixel| shown(pixel).element_sum()).sum::<f32>()
}
