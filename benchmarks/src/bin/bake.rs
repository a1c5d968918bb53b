//! Bakes meshes beside meshoptimizer's clusterlod, and prints quality, size, speed and memory.
//!
//! `cargo run --release -p talus-benchmarks --bin bake [-- MODEL.glb…]`

use std::{
    alloc::{GlobalAlloc, Layout},
    path::{Path, PathBuf},
    process::Command,
    sync::atomic::{AtomicBool, AtomicIsize, Ordering::Relaxed},
    time::Instant,
};

use anyhow::{Context, Result};
use clap::Parser;
use glam::Vec3;
use mimalloc::MiMalloc;
use talus_baker::{Compression, Cut, Options};
use talus_fixtures::{Model, Shape, json, measure, shapes};
use talus_format::Pack;

/// Bakes meshes beside meshoptimizer's clusterlod, and prints quality, size, speed and memory.
#[derive(Parser)]
struct Args {
    /// glTF models, each measured as one mesh. Without any, boulders are generated.
    models: Vec<PathBuf>,
    /// The triangles of the generated boulders, in millions. Growth is measured against the first.
    #[arg(long, value_delimiter = ',', default_value = "1,10")]
    millions: Vec<f64>,
    /// Threads to bake on.
    #[arg(long, default_value_t = 2)]
    jobs: usize,
    /// Times are the least of this many runs.
    #[arg(long, default_value_t = 3)]
    runs: u32,
    /// Only bakes the model into this pack. Each timed bake is a process of its own, with a cold heap like `baker`'s.
    #[arg(long, hide = true, requires = "models")]
    bake_into: Option<PathBuf>,
}

/// Larger meshes are only baked: the peer and the distances would take minutes.
const MAX_COMPARED_TRIANGLES: usize = 3_000_000;
const BUDGETS: [u64; 3] = [1000, 4000, 16000];

fn main() -> Result<()> {
    let args = Args::parse();
    if let Some(pack) = &args.bake_into {
        return Ok(talus_baker::bake(&args.models[0], pack, &Options::new().jobs(args.jobs)).map(drop)?);
    }
    let folder = tempfile::tempdir()?;
    let mut bench = Bench { args: &args, folder: folder.path(), first_time: None };
    for model in &args.models {
        bench.report(&model.display().to_string(), bench.load(model)?)?;
    }
    for millions in args.millions.iter().filter(|_| args.models.is_empty()) {
        bench.report("boulder", shapes::boulder((millions * 1e6 / 12.0).sqrt().ceil() as u32, 1))?;
    }
    Ok(())
}

struct Bench<'a> {
    args: &'a Args,
    folder: &'a Path,
    /// Seconds a triangle for the first mesh.
    first_time: Option<f64>,
}

fn row(what: &str, figure: String) {
    println!("  {what:<60}{figure}");
}

fn least_seconds(runs: u32, mut work: impl FnMut() -> Result<()>) -> Result<f64> {
    (0..runs.max(1)).try_fold(f64::INFINITY, |least, _| {
        let start = Instant::now();
        work().map(|()| least.min(start.elapsed().as_secs_f64()))
    })
}

impl Bench<'_> {
    /// Any model as one shape with smooth normals and UVs, by way of a pack on the finest grid.
    fn load(&self, model: &Path) -> Result<Shape> {
        let pack = self.folder.join("source.pack");
        talus_baker::bake(model, &pack, &Options::new().position_step(1e-30).compression(Compression::None))?;
        let mut shape = self.cut(&Pack::open(pack)?, Cut::Full)?.smoothed();
        if shape.uvs.len() != shape.positions.len() {
            let size = measure::longest_side(&shape);
            shape.uvs = shape.positions.iter().map(|position| position.truncate() / size).collect();
        }
        Ok(shape)
    }

    fn cut(&self, pack: &Pack, cut: Cut) -> Result<Shape> {
        let glb = self.folder.join("cut.glb");
        talus_baker::export(pack, &glb, cut)?;
        measure::read_glb(&std::fs::read(glb)?).context("the exported cut is not plain glTF")
    }

    fn report(&mut self, name: &str, shape: Shape) -> Result<()> {
        let (glb, pack) = (self.folder.join("source.glb"), self.folder.join("baked.pack"));
        Model::of(&shape, json!({})).write(&glb)?;
        println!("{name}: {} triangles with normals and UVs, {} threads", shape.indices.len(), self.args.jobs);
        let triangles = shape.indices.len() as f64;
        let shape = Some(shape).filter(|shape| shape.indices.len() <= MAX_COMPARED_TRIANGLES);
        let options = Options::new().jobs(self.args.jobs);

        HEAP.now.store(0, Relaxed);
        HEAP.peak.store(0, Relaxed);
        HEAP.is_counting.store(true, Relaxed);
        talus_baker::bake(&glb, &pack, &options)?;
        HEAP.is_counting.store(false, Relaxed);
        let mut baker = Command::new(std::env::current_exe()?);
        baker.arg(&glb).arg("--bake-into").arg(&pack).arg(format!("--jobs={}", self.args.jobs));
        let seconds =
            least_seconds(self.args.runs, || baker.status()?.success().then_some(()).context("a bake failed"))?;
        let growth = seconds / triangles / *self.first_time.get_or_insert(seconds / triangles);
        row("time of the whole import", format!("{seconds:.2} s"));
        row("time a triangle, over the first mesh's", format!("{growth:.2}"));
        row("peak heap a triangle", format!("{:.0} B", HEAP.peak.load(Relaxed) as f64 / triangles));
        let baked = Pack::open(&pack)?;
        row(
            "bytes a triangle, resident",
            format!("{:.1}", talus_baker::inspect(&baked)?.resident_bytes as f64 / triangles),
        );
        self.report_pages("balanced (the default)", &baked, triangles)?;

        let Some(shape) = shape else { return Ok(()) };
        self.report_peer(&shape, &baked, seconds)?;
        for (name, compression) in [("fast", Compression::Fast), ("best", Compression::Best)] {
            let other = self.folder.join(name);
            talus_baker::bake(&glb, &other, &options.clone().compression(compression))?;
            self.report_pages(name, &Pack::open(other)?, triangles)?;
        }
        Ok(())
    }

    fn report_pages(&self, compression: &str, pack: &Pack, triangles: f64) -> Result<()> {
        let decoded: f64 = pack.pages().map(|page| f64::from(page.decoded_bytes)).sum();
        let mut seconds = 0.0;
        for (page, index) in pack.pages().zip(0..) {
            let mut bytes = vec![0; page.decoded_bytes as usize];
            seconds += least_seconds(self.args.runs, || Ok(pack.read_page(index, &mut bytes)?))?;
        }
        row(
            &format!("{compression}: bytes a triangle on disk"),
            format!("{:.1}", pack.stored_bytes() as f64 / triangles),
        );
        row(
            &format!("{compression}: pages read and decoded, one core"),
            format!("{:.0} MB/s", decoded / seconds / 1e6),
        );
        Ok(())
    }

    fn report_peer(&self, shape: &Shape, pack: &Pack, seconds: f64) -> Result<()> {
        let peer_seconds = least_seconds(self.args.runs, || Peer::build(shape, false).map(drop))?;
        row("time over clod_build's", format!("{:.2} ({peer_seconds:.2} s)", seconds / peer_seconds));

        let (peer, source) = (Peer::build(shape, true)?, measure::Distances::to(shape));
        let rms = |cut: &Shape| measure::root_mean_square(&source.both_ways(cut, 20_000));
        let mut ratios = Vec::new();
        for budget in BUDGETS.into_iter().filter(|&budget| 2 * budget < shape.indices.len() as u64) {
            let ours = self.cut(pack, Cut::Triangles(budget))?;
            // The peer's deviation at our count, between its two nearest cuts on a log-log scale.
            let [coarser, finer] = peer.cuts_around(shape, ours.indices.len());
            let [low, count, high] = [&coarser, &ours, &finer].map(|cut| (cut.indices.len() as f32).ln());
            let along = if high > low { (count - low) / (high - low) } else { 0.0 };
            ratios.push(rms(&ours) / (rms(&coarser).powf(1.0 - along) * rms(&finer).powf(along)));
        }
        let mean = ratios.iter().product::<f32>().powf(1.0 / ratios.len() as f32);
        row("RMS deviation at equal triangles, over clusterlod's", format!("{mean:.2} {ratios:.2?}"));
        Ok(())
    }
}

/// clusterlod's clusters: the errors between which each is drawn, and its triangles.
struct Peer(Vec<(std::ops::Range<f32>, Vec<[u32; 3]>)>);

impl Peer {
    /// With default settings and normals at weight 0.5, as in meshoptimizer's own demo.
    fn build(shape: &Shape, keep: bool) -> Result<Self> {
        let positions = meshopt::VertexDataAdapter::new(bytemuck::cast_slice(&shape.positions), size_of::<Vec3>(), 0)?;
        let attributes: Vec<[f32; 5]> =
            shape.normals.iter().zip(&shape.uvs).map(|(n, uv)| [n.x, n.y, n.z, uv.x, uv.y]).collect();
        let mesh = meshopt::ClodMesh {
            vertex_attributes: attributes.as_flattened(),
            vertex_attributes_stride: size_of::<[f32; 5]>(),
            attribute_weights: &[0.5; 3],
            attribute_protect_mask: 0b11000,
            ..meshopt::ClodMesh::new(shape.indices.as_flattened(), &positions)
        };
        let (mut errors, mut kept) = (Vec::new(), Vec::new());
        meshopt::clod_build(meshopt::clod_default_config(128), &mesh, |group, clusters| {
            for cluster in clusters.iter().filter(|_| keep) {
                let own_error = usize::try_from(cluster.refined).map_or(0.0, |finer| errors[finer]);
                kept.push((own_error..group.simplified.error, cluster.indices.as_chunks().0.to_vec()));
            }
            errors.push(group.simplified.error);
            errors.len() as i32 - 1
        });
        Ok(Self(kept))
    }

    /// The finest cut within `budget` triangles, and the coarsest beyond it.
    fn cuts_around(&self, source: &Shape, budget: usize) -> [Shape; 2] {
        let drawn = |threshold: f32| {
            self.0.iter().filter(move |(errors, _)| errors.contains(&threshold)).map(|(_, triangles)| triangles)
        };
        let mut thresholds: Vec<f32> = self.0.iter().map(|(errors, _)| errors.start).collect();
        thresholds.sort_by(f32::total_cmp);
        let within = thresholds.partition_point(|&threshold| drawn(threshold).map(Vec::len).sum::<usize>() > budget);
        [within.min(thresholds.len() - 1), within.saturating_sub(1)].map(|index| Shape {
            positions: source.positions.clone(),
            indices: drawn(thresholds[index]).flatten().copied().collect(),
            ..Shape::default()
        })
    }
}

/// Counts the bytes that Rust code holds. The C libraries hold only scratch space for one group or page at a time.
struct CountingHeap {
    /// Off while a bake is timed, since threads would contend for the count.
    is_counting: AtomicBool,
    now: AtomicIsize,
    peak: AtomicIsize,
}

#[global_allocator]
static HEAP: CountingHeap =
    CountingHeap { is_counting: AtomicBool::new(false), now: AtomicIsize::new(0), peak: AtomicIsize::new(0) };

impl CountingHeap {
    fn change(&self, from: usize, to: usize) {
        if self.is_counting.load(Relaxed) {
            let change = to as isize - from as isize;
            self.peak.fetch_max(self.now.fetch_add(change, Relaxed) + change, Relaxed);
        }
    }
}

// SAFETY: every call goes to the `baker` command's allocator unchanged.
unsafe impl GlobalAlloc for CountingHeap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.change(0, layout.size());
        // SAFETY: the caller keeps the same contract.
        unsafe { MiMalloc.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.change(layout.size(), 0);
        // SAFETY: the caller keeps the same contract.
        unsafe { MiMalloc.dealloc(block, layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        self.change(layout.size(), size);
        // SAFETY: the caller keeps the same contract.
        unsafe { MiMalloc.realloc(block, layout, size) }
    }
}
