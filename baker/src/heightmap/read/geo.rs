//! From georeferencing to metres on the ground. Keys and codes are those of OGC GeoTIFF 1.1 and EPSG.

use crate::heightmap::Ground;

/// WGS 84's equatorial radius, and the square of its eccentricity.
const RADIUS: f64 = 6_378_137.0;
const ECCENTRICITY_SQUARED: f64 = 0.006_694_379_990_14;

const MODEL_TYPE: u16 = 1024;
const GEOGRAPHIC: u16 = 2;
const PROJECTION: u16 = 3072;
const WEB_MERCATOR: u16 = 3857;
const LINEAR_UNIT: u16 = 3076;
const VERTICAL_UNIT: u16 = 4099;

/// A GeoTIFF's tags, each empty where it is absent.
pub(super) struct GeoTags {
    pub pixel_scale: Vec<f64>,
    pub tiepoint: Vec<f64>,
    pub transformation: Vec<f64>,
    pub keys: Vec<u16>,
}

impl GeoTags {
    pub fn ground(&self, size: [u32; 2]) -> Option<Ground> {
        let [column, row] = size.map(|side| f64::from(side) / 2.0);
        let (step, northing) = match (&self.pixel_scale[..], &self.tiepoint[..], &self.transformation[..]) {
            (&[x, y, ..], &[_, tied_row, _, _, north, ..], _) => ([x.abs(), y.abs()], north - (row - tied_row) * y),
            (&[x, y, ..], ..) => ([x.abs(), y.abs()], 0.0),
            (.., &[xx, xy, _, _, yx, yy, _, north, ..]) => {
                ([xx.hypot(yx), xy.hypot(yy)], north + column * yx + row * yy)
            }
            _ => return None,
        };
        // With no keys, steps this small can only be degrees.
        let in_degrees =
            self.key(MODEL_TYPE).map_or(step[1] < 0.005 && northing.abs() <= 90.0, |kind| kind == GEOGRAPHIC);
        let unit = self.metres(LINEAR_UNIT).filter(|_| !in_degrees).unwrap_or(1.0);
        let spacing = match self.key(PROJECTION) {
            _ if in_degrees => metres_from_degrees(step, northing),
            Some(WEB_MERCATOR) => step.map(|step| step / (northing / RADIUS).cosh()),
            _ => step.map(|step| step * unit),
        };
        let height_unit = self.metres(VERTICAL_UNIT).unwrap_or(unit);
        spacing.iter().all(|step| step.is_normal() && *step > 0.0).then_some(Ground { spacing, height_unit })
    }

    /// A key whose value is stored in the directory itself.
    fn key(&self, id: u16) -> Option<u16> {
        self.keys.as_chunks::<4>().0.iter().skip(1).find(|entry| entry[..2] == [id, 0]).map(|entry| entry[3])
    }

    fn metres(&self, unit_key: u16) -> Option<f64> {
        match self.key(unit_key)? {
            9001 => Some(1.0),
            9002 => Some(0.3048),
            9003 => Some(1200.0 / 3937.0),
            9036 => Some(1000.0),
            _ => None,
        }
    }
}

/// The ground of a tile of one degree, named like `N44W072` for its south-west corner, with samples on its edges.
pub(super) fn of_srtm_tile(name: &str, size: [u32; 2]) -> Option<Ground> {
    let latitude = name.to_ascii_uppercase().as_bytes().windows(4).find_map(|window| match *window {
        [side @ (b'N' | b'S'), tens @ b'0'..=b'8', ones @ b'0'..=b'9', b'E' | b'W' | b'_'] => {
            Some(f64::from((tens - b'0') * 10 + (ones - b'0')) * if side == b'N' { 1.0 } else { -1.0 })
        }
        _ => None,
    })?;
    let step = size.map(|side| 1.0 / f64::from(side.max(2) - 1));
    Some(Ground { spacing: metres_from_degrees(step, latitude + 0.5), height_unit: 1.0 })
}

fn metres_from_degrees([east, north]: [f64; 2], latitude: f64) -> [f64; 2] {
    let (sin, cos) = latitude.to_radians().sin_cos();
    let squash = 1.0 - ECCENTRICITY_SQUARED * sin * sin;
    let (parallel, meridian) = (RADIUS * cos / squash.sqrt(), RADIUS * (1.0 - ECCENTRICITY_SQUARED) / squash.powf(1.5));
    [east.to_radians() * parallel, north.to_radians() * meridian]
}
