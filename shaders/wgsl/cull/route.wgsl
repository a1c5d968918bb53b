// Sends a visible cluster to the pipeline that suits its size and materials.
// import cull/bounds scene/cluster scene/material

// A lane fills its triangle's box alone, so large triangles are the hardware's however small their cluster.
const MAX_PIXELS_PER_TRIANGLE: f32 = 192.0;

// The hardware clips what crosses the canvas's edge, and so moves its edges slightly. Keeping such clusters out of the
// software rasteriser means that every edge which the two share is unclipped.
fn suits_software(cover: Cover, triangles: u32) -> bool {
    let size = cover.high - cover.low;
    let inside = all(cover.low > vec2f(0.0)) && all(cover.high < vec2f(canvas.size)) && cover.nearest_depth > 0.0;
    return !cover.crosses_near && inside && all(size < vec2f(canvas.software_size)) && size.x * size.y < MAX_PIXELS_PER_TRIANGLE * f32(triangles);
}

fn enqueue(queue: u32, item: vec2u, use_reserve: bool) -> bool {
    return push(queue, select(queues[queue].capacity, queues[queue].limit, use_reserve), item);
}

// Says whether there was room.
fn route(item: vec2u, instance: Instance, cluster: Cluster, cover: Cover, use_reserve: bool) -> bool {
    let mixed = (cluster.has & HAS_MATERIALS) != 0u;
    let flags = select(material_flags(material_address(instance, cluster.least_material)), instance.flags, mixed);
    atomicAdd(&work.triangles, cluster.triangle_count);
    var fitted = true;
    if (flags & BLENDED) != 0u && canvas.blends != 0u {
        fitted = enqueue(DRAW_BLENDED, item, use_reserve);
    }
    if (flags & BLENDED) != 0u && !mixed {
        return fitted;
    }
    let has_alpha = (flags & (MASKED | BLENDED)) != 0u;
    let sides = flags & (SINGLE_SIDED | DOUBLE_SIDED);
    var queue = select(DRAW_DOUBLE_SIDED, DRAW_SINGLE_SIDED, sides == SINGLE_SIDED);
    if suits_software(cover, cluster.triangle_count) {
        queue = select(DRAW_SOFTWARE, DRAW_SOFTWARE_TESTED, has_alpha);
    } else if has_alpha || sides == (SINGLE_SIDED | DOUBLE_SIDED) {
        queue = DRAW_TESTED;
    }
    return enqueue(queue, item, use_reserve) && fitted;
}

fn cluster_box(instance: Instance, cluster: Cluster) -> Box {
    return local_box(instance, vec3f(cluster.base), vec3f(cluster.base) + cluster.extent);
}
