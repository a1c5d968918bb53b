// `trace` for every device: down the instance tree and then each mesh's BVH, nearest box first.
// import trace/group

const WALK_STACK_SIZE: u32 = 64u;

// Entries of the instance tree, and above them nodes of a BVH: an index, and the bits of the `t` where the ray enters.
var<private> walk_stack: array<vec2u, WALK_STACK_SIZE>;
var<private> walk_height: u32;

// Keeps the items from `floor` up in order, with the nearest on top.
fn push_sorted(floor: u32, index: u32, t: f32) {
    if walk_height == WALK_STACK_SIZE {
        has_overrun = true;
        return;
    }
    var at = walk_height;
    for (; at > floor && bitcast<f32>(walk_stack[at - 1u].y) < t; at--) {
        walk_stack[at] = walk_stack[at - 1u];
    }
    walk_stack[at] = vec2u(index, bitcast<u32>(t));
    walk_height++;
}

// The next item above `floor` that no hit has ruled out since it was pushed, or `NONE`.
fn pop_above(floor: u32) -> u32 {
    var index = NONE;
    while walk_height > floor && index == NONE {
        walk_height--;
        let item = walk_stack[walk_height];
        index = select(NONE, item.x, bitcast<f32>(item.y) <= nearest_hit.t);
    }
    return index;
}

fn trace_instance(visit: Visit) {
    let floor = walk_height;
    var index = 0u;
    while index != NONE && goes_on() {
        // Neighbouring rays each find a group, and then test their groups together.
        var node: Node;
        var is_group = false;
        while index != NONE && !is_group && nearest_hit.steps < MAX_STEPS {
            node = load_node(visit.instance, index);
            is_group = node.page != NONE;
            let siblings = walk_height;
            for (var child = node.first; child < node.first + select(node.count, 0u, is_group); child++) {
                let t = enter_node(visit, load_node(visit.instance, child));
                if t != MISSED {
                    push_sorted(siblings, child, t);
                }
            }
            if !is_group {
                index = pop_above(floor);
            }
        }
        if is_group {
            trace_group(visit, node);
            index = pop_above(floor);
        }
    }
    has_overrun |= index != NONE && !is_answered();
}

// The nearest hit on the camera's cut.
fn trace(query: Query) -> Hit {
    begin_query(query);
    walk_height = 0u;
    let slabs = slabs_of(query.origin, query.direction);
    var index = select(NONE, 0u, is_active(query) & (scene.instance_slots > 0u));
    while index != NONE && goes_on() {
        var instance = NONE;
        while index != NONE && instance == NONE && nearest_hit.steps < MAX_STEPS {
            let entry = load_tree_entry(index);
            let siblings = walk_height;
            for (var child = entry.first; child < entry.first + entry.count; child++) {
                let inner = load_tree_entry(child);
                let t = enter(slabs, inner.low, inner.high);
                if t != MISSED {
                    push_sorted(siblings, child, t);
                }
            }
            if entry.count == 0u {
                instance = entry.first;
            } else {
                index = pop_above(0u);
            }
        }
        if instance != NONE {
            trace_instance(visit_of(instance));
            index = pop_above(0u);
        }
    }
    // This also catches a driver that ends long loops by itself.
    has_overrun |= (index != NONE || nearest_hit.steps >= MAX_STEPS) && !is_answered();
    return nearest_hit;
}
