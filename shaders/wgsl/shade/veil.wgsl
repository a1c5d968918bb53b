// The blended surfaces in front of the opaque ones, premultiplied.

@group(0) @binding(52) var veil: texture_2d<f32>;

fn veiled(color: vec4f, pixel: vec2f) -> vec4f {
    let front = textureLoad(veil, min(vec2u(pixel), textureDimensions(veil) - 1u), 0);
    return front + color * (1.0 - front.a);
}
