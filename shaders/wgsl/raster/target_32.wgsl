// The same target on any device. One dispatch keeps the nearest depth, and a second writes the id that has it. Both
// use one pipeline, so they compute the same depths.

@group(0) @binding(32) var<storage, read_write> software_target: array<atomic<u32>>;
@group(0) @binding(33) var<uniform> writes_ids: u32;

fn write_fragment(pixel: u32, depth: f32, id: u32) {
    if writes_ids == 0u {
        atomicMax(&software_target[2u * pixel + 1u], bitcast<u32>(depth));
    } else if atomicLoad(&software_target[2u * pixel + 1u]) == bitcast<u32>(depth) {
        atomicMax(&software_target[2u * pixel], id);
    }
}

alias Pair = vec2u;

fn words_of(pair: Pair) -> vec2u {
    return pair;
}
