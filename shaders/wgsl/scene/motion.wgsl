// How instances have moved since the scene's last update but one.
// import scene/instance

// The rows of an earlier transform, then the low part of its translation and its instance. In order of instance.
const MOVE_STRIDE: u32 = 4u;

// How far an instance has carried the point of it that is now at `position`.
fn recent_motion(index: u32, position: vec3f) -> vec3f {
    var low = 0u;
    var high = scene.move_count;
    var found = NONE;
    while low < high && found == NONE {
        let middle = (low + high) / 2u;
        let moved = tables[scene.moves + MOVE_STRIDE * middle + 3u].w;
        found = select(NONE, scene.moves + MOVE_STRIDE * middle, moved == index);
        low = select(low, middle + 1u, moved < index);
        high = select(middle, high, moved < index);
    }
    if found == NONE {
        return vec3f(0.0);
    }
    var instance = instances[index];
    let now = relative_from_local(instance);
    let axes = mat3x3f(now[0], now[1], now[2]) * (1.0 / instance.stretch);
    let cofactors = mat3x3f(cross(axes[1], axes[2]), cross(axes[2], axes[0]), cross(axes[0], axes[1]));
    let volume = dot(axes[0], cofactors[0]) * instance.stretch;
    let local = (position - now[3]) * cofactors / volume;
    instance.row_x = table_floats(found);
    instance.row_y = table_floats(found + 1u);
    instance.row_z = table_floats(found + 2u);
    instance.translation_low = table_floats(found + 3u).xyz;
    return select(vec3f(0.0), position - relative_from_local(instance) * vec4f(local, 1.0), abs(volume) > 1e-30);
}
