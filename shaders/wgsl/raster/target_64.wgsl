// The software rasteriser's target on a device with 64-bit atomics: depth above id, kept by one maximum.

@group(0) @binding(32) var<storage, read_write> software_target: array<atomic<u64>>;

fn write_fragment(pixel: u32, depth: f32, id: u32) {
    atomicMax(&software_target[pixel], (u64(bitcast<u32>(depth)) << 32u) | u64(id));
}

// Two words, in one load.
alias Pair = u64;

fn words_of(pair: Pair) -> vec2u {
    return vec2u(u32(pair), u32(pair >> 32u));
}
