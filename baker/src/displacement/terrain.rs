//! Ground: a flat base of a few triangles under a clamped heightmap.

use std::path::Path;

use glam::{DAffine3, DVec2, UVec2};
use talus_format::{Instance, Material, Wrap};

use super::{Displaced, Relief};
use crate::heightmap::Heightmap;
use crate::source::{MaterialRun, Surface};
use crate::stages::Baking;
use crate::{Error, Options, Report, Stage};

/// The cells along a square of the base. A hit's barycentrics then place it to a ten-thousandth of a cell.
const SQUARE_CELLS: u32 = 1024;
/// The share of its width that ground rises by, where nothing says what its heights mean.
const RUGGEDNESS: f64 = 0.15;

/// A heightmap, and its size on the ground. The sample at column `i` and row `j` lies at
/// `(i × spacing[0], height × height_scale, j × spacing[1])`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Terrain {
    name: String,
    map: Heightmap,
    spacing: Option<[f64; 2]>,
    height_scale: Option<f64>,
}

/// The size on the ground that a [`Terrain`] was given, or has chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TerrainScale {
    /// From one column to the next, and from one row to the next.
    pub spacing: [f64; 2],
    /// Multiplies heights.
    pub height_scale: f64,
}

impl Terrain {
    /// Ground whose size comes from the map's georeferencing, or else is chosen so that it looks like terrain. `name`
    /// stands for it in the pack and in messages.
    pub fn new(name: impl Into<String>, map: Heightmap) -> Self {
        Self { name: name.into(), map, spacing: None, height_scale: None }
    }

    /// Sets the distances between columns and between rows.
    pub fn spacing(self, x: f64, z: f64) -> Self {
        Self { spacing: Some([x, z]), ..self }
    }

    /// Sets what heights are multiplied by.
    pub fn height_scale(self, scale: f64) -> Self {
        Self { height_scale: Some(scale), ..self }
    }

    /// The size that it will have.
    pub fn scale(&self) -> TerrainScale {
        let Heightmap { size, range: [low, high], normalized, ground, .. } = self.map;
        let cells = (UVec2::from(size).max(UVec2::splat(2)) - 1).as_dvec2();
        let rise = if high > low { high - low } else { 1.0 };
        // Heights that span a few units are hardly metres, whatever their type.
        let known_scale = self.height_scale.or(ground.map(|ground| ground.height_unit));
        let known_scale = known_scale.or((!normalized && rise > 16.0).then_some(1.0));
        let fitting = known_scale.map(|scale| (rise * scale).abs() / RUGGEDNESS / cells.max_element());
        let guess = fitting.filter(|spacing| spacing.is_normal()).map_or(1.0, two_digits);
        let spacing = self.spacing.or(ground.map(|ground| ground.spacing)).unwrap_or([guess; 2]);
        let width = (cells * DVec2::from(spacing)).max_element();
        TerrainScale { spacing, height_scale: known_scale.unwrap_or_else(|| two_digits(RUGGEDNESS * width / rise)) }
    }
}

/// Rounds a guess, so that it can be typed again.
pub(crate) fn two_digits(number: f64) -> f64 {
    format!("{number:.1e}").parse().unwrap_or(number)
}

/// Bakes ground into a pack, which appears whole or not at all.
///
/// ```no_run
/// use talus_baker::heightmap::{Heightmap, ReadOptions};
/// use talus_baker::{Options, Terrain};
/// let map = Heightmap::open("alps.png", &ReadOptions::new())?;
/// let terrain = Terrain::new("alps", map).spacing(30.0, 30.0).height_scale(4800.0);
/// talus_baker::bake_terrain(terrain, "alps.pack", &Options::new())?;
/// # Ok::<(), talus_baker::Error>(())
/// ```
pub fn bake_terrain(terrain: Terrain, pack: impl AsRef<Path>, options: &Options) -> Result<Report, Error> {
    let TerrainScale { spacing, height_scale } = terrain.scale();
    let Terrain { name, map, .. } = terrain;
    let refuse = |message: &str| Error::Option(format!("{name}: {message}"));
    let extents = [0, 1].map(|axis| spacing[axis] * f64::from(map.size[axis]));
    if map.size.contains(&1) {
        return Err(refuse("ground needs at least two columns and two rows"));
    } else if !extents.iter().all(|extent| (1e-9..1e9).contains(extent)) {
        return Err(refuse("the spacing must be positive, and make the ground less than 1e9 units wide"));
    } else if !map.range.iter().all(|height| (height * height_scale).abs() < 1e9) {
        return Err(refuse("the height scale must make heights less than 1e9 units; is a no-data value undeclared?"));
    }
    let pack = pack.as_ref();
    options.run(|| {
        let mut baking = Baking::begin(pack, &[], options)?;
        let (size, warnings) = (UVec2::from(map.size), map.warnings.clone());
        let advance = options.begin_shares(Stage::Heights);
        let mut stage = baking.displacement_stage();
        stage.add_map(name.clone(), map, [Wrap::Clamp; 2], &advance)?;
        let texel = size.as_vec2().recip();
        let texture_from_uv = [[texel.x, 0.0], [0.0, texel.y], (texel / 2.0).into()];
        stage.add_relief(Relief {
            material: 0,
            map: 0,
            uv_set: 0,
            texture_from_uv,
            scale: height_scale as f32,
            offset: 0.0,
        });
        let mesh = stage.add_base(&name, &base(size - 1, spacing.into()))?.ok_or_else(|| refuse("it has no data"))?;
        let mut material = Material::default();
        (material.name, material.base_color) = ("ground".into(), [0.42, 0.38, 0.31, 1.0]);
        (material.metallic, material.double_sided) = (0.0, true);
        baking.place_alone(Instance::new(name.clone(), mesh, DAffine3::IDENTITY.to_cols_array_2d()), material);
        baking.finish(Path::new(&name), warnings)
    })
}

/// Its UVs are columns and rows.
fn base(cells: UVec2, spacing: DVec2) -> Displaced {
    let squares = cells.map(|cells| cells.div_ceil(SQUARE_CELLS));
    let mut surface = Surface::default();
    for (row, column) in (0..=squares.y).flat_map(|row| (0..=squares.x).map(move |column| (row, column))) {
        let sample = UVec2::new(column, row) * cells / squares;
        let point = (sample.as_dvec2() * spacing).as_vec2();
        surface.positions.push([point.x, 0.0, point.y]);
        surface.uvs[0].push(sample.as_vec2().into());
        if column < squares.x && row < squares.y {
            let [here, below] = [row, row + 1].map(|row| row * (squares.x + 1) + column);
            surface.indices.extend([here, below, here + 1, here + 1, below, below + 1]);
        }
    }
    surface.runs.push(MaterialRun { material: 0, triangles: surface.indices.len() / 3 });
    Displaced { surface, neighbours: Vec::new(), is_exact: true }
}
