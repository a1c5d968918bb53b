// The camera. All arithmetic is in *relative space*, the world with its origin moved to the eye, so that a scene far
// from the world's origin holds still.

struct View {
    // The eye, as the sum of two floats.
    eye_high: vec3f,
    near: f32,
    eye_low: vec3f,
    far: f32,
    // The top left corner of the picture and the steps to the next pixel, on the plane one unit ahead of the eye (or,
    // in an orthographic view, through it).
    corner: vec3f,
    orthographic: u32,
    right: vec3f,
    pixels_per_unit: f32,
    down: vec3f,
    // The error that is allowed, in pixels.
    lod_error: f32,
    forward: vec3f,
    // Where distances are measured from when the cut is chosen: the eye, unless the cut is frozen.
    lod_origin: vec3f,
    size: vec2u,
}

@group(0) @binding(0) var<uniform> view: View;

struct Ray {
    origin: vec3f,
    direction: vec3f,
}

// The ray through a point given in pixels. One step along it is one unit of depth.
fn camera_ray(pixel: vec2f) -> Ray {
    let point = view.corner + pixel.x * view.right + pixel.y * view.down;
    let parallel = view.orthographic != 0u;
    return Ray(select(vec3f(0.0), point, parallel), select(point, view.forward, parallel));
}

// How far ahead of the eye a value of the depth buffer lies. The buffer runs from 1 at the near plane to 0.
fn distance_ahead(depth: f32) -> f32 {
    return select(view.near / depth, mix(view.far, view.near, depth), view.orthographic != 0u);
}

fn relative(high: vec3f, low: vec3f) -> vec3f {
    return (high - view.eye_high) + (low - view.eye_low);
}
