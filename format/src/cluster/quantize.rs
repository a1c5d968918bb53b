//! Directions and colours as integers.
//!
//! Directions follow Cigolle et al., "A Survey of Efficient Representations for Independent Unit Vectors", 2014.

/// Reflects the lower half of the octahedron into the corners of the square, or back.
fn fold([u, v]: [f32; 2]) -> [f32; 2] {
    let sign = |value: f32| if value >= 0.0 { 1.0 } else { -1.0 };
    [(1.0 - v.abs()) * sign(u), (1.0 - u.abs()) * sign(v)]
}

fn half_range(precision: u32) -> f32 {
    ((1 << (precision - 1)) - 1) as f32
}

pub(super) fn octahedral_from_direction([x, y, z]: [f32; 3], precision: u32) -> [i32; 2] {
    let scale = 1.0 / (x.abs() + y.abs() + z.abs()).max(f32::MIN_POSITIVE);
    let point = if z < 0.0 { fold([x * scale, y * scale]) } else { [x * scale, y * scale] };
    point.map(|coordinate| ((coordinate + 1.0) * half_range(precision) + 0.5) as i32)
}

pub(super) fn direction_from_octahedral(code: [i32; 2], precision: u32) -> [f32; 3] {
    let point = code.map(|coordinate| coordinate as f32 / half_range(precision) - 1.0);
    let z = 1.0 - point[0].abs() - point[1].abs();
    let [x, y] = if z < 0.0 { fold(point) } else { point };
    let length = (x * x + y * y + z * z).sqrt();
    [x / length, y / length, z / length]
}

pub(super) fn bytes_from_color([red, green, blue, alpha]: [f32; 4]) -> [i32; 4] {
    let encode = |c: f32| if c <= 0.003_130_8 { 12.92 * c } else { 1.055 * c.powf(1.0 / 2.4) - 0.055 };
    [encode(red), encode(green), encode(blue), alpha].map(|channel| (channel.clamp(0.0, 1.0) * 255.0 + 0.5) as i32)
}

pub(super) fn color_from_bytes(bytes: [i32; 4]) -> [f32; 4] {
    let decode = |c: f32| if c <= 0.040_45 { c / 12.92 } else { ((c + 0.055) / 1.055).powf(2.4) };
    let [red, green, blue, alpha] = bytes.map(|channel| channel as f32 / 255.0);
    [decode(red), decode(green), decode(blue), alpha]
}
