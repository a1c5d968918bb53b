// `device/displacement` for a scene that has none: shading compiles as if there were no such thing.
// import trace/query shade/surface

fn is_displaced(id: vec2u) -> bool {
    return false;
}

fn displaced_surface(query: Query, id: vec2u, weights: vec2f) -> Surface {
    return Surface();
}

fn displaced_weights(pixel: vec2f) -> vec2f {
    return vec2f(0.0);
}

fn displaced_sunlight(position: vec3f) -> f32 {
    return 1.0;
}
