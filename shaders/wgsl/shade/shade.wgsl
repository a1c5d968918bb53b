// Lights the visibility buffer.
// import shade/direct shade/veil shade/visible

// Premultiplied.
fn shade(id: vec2u, pixel: vec2f) -> vec4f {
    let toward = -normalize(camera_ray(pixel).direction);
    let surface = surface_at_pixel(id, pixel);
    let look = appearance_of(surface, toward);
    return vec4f(radiance(surface, look, toward), 1.0) * look.alpha;
}

@fragment
fn shade_layer(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    let id = id_at(pixel.xy);
    if !id_is_hit(id) {
        discard;
    }
    // The veil holds half floats, which every device can blend.
    return min(shade(id, pixel.xy), vec4f(16000.0));
}

@fragment
fn shade_opaque(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    let id = id_at(pixel.xy);
    if !id_is_hit(id) {
        discard;
    }
    return veiled(shade(id, pixel.xy), pixel.xy);
}

@fragment
fn shade_background(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    if id_is_hit(id_at(pixel.xy)) {
        discard;
    }
    return veiled(background(normalize(camera_ray(pixel.xy).direction)), pixel.xy);
}
