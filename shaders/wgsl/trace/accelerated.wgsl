// `trace` by ray queries. The driver finds the groups whose boxes the ray enters, and the rest is as in `trace/walk`.
// import trace/group
enable wgpu_ray_query;

@group(0) @binding(130) var scene_structure: acceleration_structure;
// The structure's origin is an anchor near the eye.
@group(0) @binding(131) var<uniform> eye_from_anchor: vec4f;

// The nearest hit on the camera's cut.
fn trace(query: Query) -> Hit {
    begin_query(query);
    if !is_active(query) {
        return nearest_hit;
    }
    // A ray query cannot begin behind its origin.
    let start = query.origin + eye_from_anchor.xyz + query.t_min * query.direction;
    var search: ray_query;
    rayQueryInitialize(&search, scene_structure, RayDesc(RAY_FLAG_NONE, 0xffu, 0.0, query.t_max - query.t_min, start, query.direction));
    var is_searching = true;
    var visit: Visit;
    visit.index = NONE;
    while is_searching && goes_on() {
        // Neighbouring rays each find a group, and then test their groups together.
        var group: Node;
        var is_found = false;
        while is_searching && !is_found && nearest_hit.steps < MAX_STEPS {
            is_searching = rayQueryProceed(&search);
            if is_searching {
                let candidate = rayQueryGetCandidateIntersection(&search);
                if visit.index != candidate.instance_custom_data {
                    visit = visit_of(candidate.instance_custom_data);
                }
                group = load_node(visit.instance, candidate.primitive_index);
                is_found = enter_node(visit, group) != MISSED && group.page != NONE;
            }
        }
        if is_found {
            let before = nearest_hit.t;
            trace_group(visit, group);
            if nearest_hit.t < before {
                rayQueryGenerateIntersection(&search, nearest_hit.t - query.t_min);
            }
        }
    }
    has_overrun = (is_searching || nearest_hit.steps >= MAX_STEPS) && !is_answered();
    return nearest_hit;
}
