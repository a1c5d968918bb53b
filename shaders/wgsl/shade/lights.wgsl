// The lights of `KHR_lights_punctual`.
// import scene/tables scene/view

const LIGHT_STRIDE: u32 = 4u;

struct Incident {
    // Toward the light.
    direction: vec3f,
    distance: f32,
    // On a surface that faces it.
    irradiance: vec3f,
}

fn incident_light(index: u32, position: vec3f) -> Incident {
    let address = scene.lights + LIGHT_STRIDE * index;
    // Each vector has a scalar beside it: whether the light is directional, 1 / range², and the cone's scale and offset.
    let high = table_floats(address);
    let low = table_floats(address + 1u);
    let axis = table_floats(address + 2u);
    let intensity = table_floats(address + 3u);
    if high.w != 0.0 {
        return Incident(-axis.xyz, 1e30, intensity.rgb);
    }
    let offset = relative(high.xyz, low.xyz) - position;
    let square = max(dot(offset, offset), 1e-20);
    let direction = offset * inverseSqrt(square);
    let reach = square * low.w;
    let cone = saturate(dot(axis.xyz, -direction) * axis.w + intensity.w);
    return Incident(direction, sqrt(square), intensity.rgb * (saturate(1.0 - reach * reach) * cone * cone / square));
}
