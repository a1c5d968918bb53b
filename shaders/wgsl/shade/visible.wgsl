// The visibility buffer, for passes that run once a pixel.
// import common/fullscreen scene/id scene/view

@group(0) @binding(50) var visible_ids: texture_2d<u32>;
@group(0) @binding(51) var visible_depth: texture_2d<f32>;

fn id_at(pixel: vec2f) -> vec2u {
    return textureLoad(visible_ids, vec2u(pixel), 0).xy;
}

fn depth_at(pixel: vec2f) -> f32 {
    return textureLoad(visible_depth, vec2u(pixel), 0).x;
}
