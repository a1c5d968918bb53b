// Answers a batch of queries. It is linked beside `trace/walk`, `trace/accelerated` or `trace/absent`.
// import trace/batch trace/counts

@compute @workgroup_size(8, 8)
fn trace_batch(@builtin(global_invocation_id) at: vec3u) {
    if any(at.xy >= textureDimensions(traced_queries)) {
        return;
    }
    let query = load_query(at.xy, at.z);
    let hit = trace(query);
    store_hit(at.xy, at.z, hit);
    if is_active(query) {
        count_ray(hit.steps, has_overrun);
    }
}
