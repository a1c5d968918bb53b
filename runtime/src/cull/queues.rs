//! The queues that carry work between the stages, and the state that steers them.

use crate::Error;
use crate::gpu::{Frame, Gpu, Readback, shader_struct};
use crate::scene::{Census, flags};

/// The draw queues of `cull/queue_layout`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Draw {
    Software = 8,
    SoftwareTested,
    SingleSided,
    DoubleSided,
    Tested,
    Blended,
}

const QUEUE_COUNT: usize = 14;
/// The software rasteriser has 25 bits for an item.
const MAX_ITEMS: u64 = 1 << 25;
const ITEM_BYTES: u64 = 8;
const WORK_BYTES: u64 = size_of::<Work>() as u64;

impl Draw {
    const ALL: [Self; 6] =
        [Self::Software, Self::SoftwareTested, Self::SingleSided, Self::DoubleSided, Self::Tested, Self::Blended];

    /// Whether any material of the scene can send a cluster here.
    pub fn is_used(self, census: &Census) -> bool {
        let any = |wanted: u32| census.flags & wanted != 0;
        let has_alpha = any(flags::MASKED | flags::BLENDED);
        match self {
            Self::Software => true,
            Self::SoftwareTested => has_alpha,
            Self::SingleSided => any(flags::SINGLE_SIDED),
            Self::DoubleSided => any(flags::DOUBLE_SIDED),
            Self::Tested => has_alpha || (any(flags::SINGLE_SIDED) && any(flags::DOUBLE_SIDED)),
            Self::Blended => any(flags::BLENDED),
        }
    }
}

shader_struct! {
    /// `Work` in `cull/work`.
    /// `starved` goes on for a word an instance.
    Work {
        counts: [u32; QUEUE_COUNT],
        triangles: u32, software_clusters: u32, hardware_clusters: u32, tested_nodes: u32, tested_clusters: u32,
        threshold: f32, requested_threshold: f32, pressure: f32,
        needs_rescue: u32, serial: u32,
        source: u32, source_count: u32, next_tree: u32, next_nodes: u32, next_clusters: u32,
        blended_early: u32, occlusion: u32,
        starved: u32,
    }
}

pub struct Queues {
    items: wgpu::Buffer,
    work: wgpu::Buffer,
    arguments: wgpu::Buffer,
    readback: Readback,
    /// Whether the hardware rasteriser's arguments are a mesh shader's.
    pub feed_mesh_shaders: bool,
}

impl Queues {
    pub fn new(gpu: &Gpu) -> Self {
        let usage = wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::INDIRECT;
        Self {
            items: gpu.storage("queues", 256),
            work: gpu.storage("work", 256),
            arguments: gpu.buffer("arguments", 16 * QUEUE_COUNT as u64, usage),
            readback: Readback::default(),
            feed_mesh_shaders: false,
        }
    }

    /// Sizes the queues by `budget` and the number of instances, never by the scene's clusters, and binds them.
    pub fn bind(&mut self, frame: &mut Frame<'_>, census: &Census, budget: u32) -> Result<(), Error> {
        let limit = (frame.gpu.max_binding() / ITEM_BYTES).min(MAX_ITEMS);
        let total = |budget: u64| sizes(census, budget).iter().map(|(_, limit)| limit).sum::<u64>();
        Error::check_limit("culling this many instances, in queued items,", total(1024), limit)?;
        let budget = u64::from(budget).min((limit - total(0)) / (total(1) - total(0)));
        self.feed_mesh_shaders = frame.gpu.draws_meshes((budget + census.root_clusters) as u32);
        let mut start = 0;
        let layout = sizes(census, budget).map(|(capacity, limit)| {
            start += limit;
            [start - limit, capacity, limit, 0].map(|value| value as u32)
        });
        frame.gpu.fit(&mut self.items, "queues", start * ITEM_BYTES);
        frame.gpu.fit(&mut self.work, "work", WORK_BYTES + 4 * u64::from(census.instance_slots));
        frame.uniform("queues", &layout);
        frame.bind("arguments", &self.arguments);
        ["items", "draw_items"].into_iter().for_each(|name| frame.bind(name, &self.items));
        ["work", "draw_counts"].into_iter().for_each(|name| frame.bind(name, &self.work));
        Ok(())
    }

    /// The arguments of the culling dispatch that was planned last.
    pub fn planned(&self) -> (&wgpu::Buffer, u64) {
        (&self.arguments, 0)
    }

    pub fn arguments(&self, draw: Draw) -> (&wgpu::Buffer, u64) {
        (&self.arguments, 16 * draw as u64)
    }

    /// Asks for the counts of the canvas that was drawn last.
    pub fn request_counts(&mut self, frame: &mut Frame<'_>) {
        self.readback.request(frame.gpu, frame.encoder, &self.work, WORK_BYTES, ());
    }

    pub fn latest_counts(&mut self) -> Option<Work> {
        self.readback.latest().map(|(counts, ())| counts[0])
    }
}

/// The capacity and the limit of each queue.
fn sizes(census: &Census, budget: u64) -> [(u64, u64); QUEUE_COUNT] {
    let tree = (census.tree_nodes.into(), census.tree_nodes.into());
    let (plain, deferred) = ((budget, budget), (budget, 2 * budget));
    let mut sizes = [(0, 0); QUEUE_COUNT];
    sizes[..Draw::Software as usize].copy_from_slice(&[tree, tree, tree, plain, plain, deferred, plain, deferred]);
    for draw in Draw::ALL.into_iter().filter(|draw| draw.is_used(census)) {
        sizes[draw as usize] = (budget, budget + census.root_clusters);
    }
    sizes
}
