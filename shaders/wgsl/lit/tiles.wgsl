// Fills the light tiles.
// import lit/direct

@group(0) @binding(311) var next_light_tiles: texture_storage_2d_array<rgba32uint, write>;

@compute @workgroup_size(8, 8)
fn presample(@builtin(global_invocation_id) at: vec3u) {
    seed_random(at.xy, lit.index, STREAM_TILES);
    let chosen = choose_light();
    let packed = pack_direct(DirectReservoir(chosen.light, light_point(chosen.light), 1.0 / chosen.probability, 1.0));
    for (var layer = 0; layer < 3; layer++) {
        textureStore(next_light_tiles, at.xy, layer, packed[layer]);
    }
}
