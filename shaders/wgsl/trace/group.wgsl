// A ray within one instance: the clusters of a group that are in the cut, their boxes, and their triangles.
// import scene/hierarchy trace/solid

const LEAF_TRIANGLES: u32 = 8u;
const BRANCH_LEAVES: u32 = 4u;
// A ray that has tested this many boxes and triangles gives up.
const MAX_STEPS: u32 = 32768u;
// Off screen, rays ask for a cut with this many times the error.
const OFF_SCREEN_COARSENESS: f32 = 4.0;

// No point of a simplified cluster is more than this many of its errors outside its refiner's sphere.
const MAX_STRAY: f32 = 16.0;
// A ray to a lamp passes the lamp's simplified clusters within this many of their errors of its end.
const LAMP_CLEARANCE: f32 = 4.0;

// The ray being traced, and its nearest hit so far.
var<private> sought: Query;
var<private> nearest_hit: Hit;
// Whether the ray was given up before its end.
var<private> has_overrun: bool;

// The ray in an instance's local space, where its `t` is the same.
struct Visit {
    index: u32,
    instance: Instance,
    slabs: Slabs,
    shear: Shear,
    // How much earlier the ray ends on a cluster, for each unit of its error.
    clearance: f32,
}

fn begin_query(query: Query) {
    sought = query;
    nearest_hit = Hit();
    nearest_hit.t = query.t_max;
    has_overrun = false;
}

fn is_answered() -> bool {
    return id_is_hit(nearest_hit.id) && (sought.flags & QUERY_ANY_HIT) != 0u;
}

fn goes_on() -> bool {
    return !is_answered() && nearest_hit.steps < MAX_STEPS;
}

fn visit_of(index: u32) -> Visit {
    let instance = instances[index];
    let transform = relative_from_local(instance);
    let axes = mat3x3f(transform[0], transform[1], transform[2]) * (1.0 / instance.stretch);
    let cofactors = mat3x3f(cross(axes[1], axes[2]), cross(axes[2], axes[0]), cross(axes[0], axes[1]));
    let scale = 1.0 / (dot(axes[0], cofactors[0]) * instance.stretch);
    let origin = (sought.origin - transform[3]) * cofactors * scale;
    let direction = sought.direction * cofactors * scale;
    let is_lamp = (sought.flags & QUERY_TO_LAMP) != 0u && sought.seed == index;
    let clearance = select(0.0, LAMP_CLEARANCE / length(direction), is_lamp);
    return Visit(index, instance, slabs_of(origin, direction), shear_of(origin, direction), clearance);
}

fn enter(slabs: Slabs, low: vec3f, high: vec3f) -> f32 {
    nearest_hit.steps++;
    return cross_box(slabs, low, high, sought.t_min, nearest_hit.t).x;
}

fn enters_packed_box(visit: Visit, cluster: Cluster, address: u32) -> bool {
    let word = pool_word(address);
    let low = (vec3u(word) >> vec3u(0u, 5u, 10u)) & vec3u(31u);
    let high = ((vec3u(word) >> vec3u(15u, 20u, 25u)) & vec3u(31u)) + 1u;
    let base = vec3f(cluster.base);
    let cell = cluster.extent / 32.0;
    return enter(visit.slabs, base + vec3f(low) * cell, base + vec3f(high) * cell) != MISSED;
}

// A bit for each leaf that the ray enters.
fn entered_leaves(visit: Visit, cluster: Cluster) -> u32 {
    let leaf_count = (cluster.triangle_count + LEAF_TRIANGLES - 1u) / LEAF_TRIANGLES;
    let branch_count = (leaf_count + BRANCH_LEAVES - 1u) / BRANCH_LEAVES;
    let leaf_boxes = cluster.positions - leaf_count;
    var candidates = 0u;
    for (var branch = 0u; branch < branch_count; branch++) {
        candidates |= select(0u, 15u << (BRANCH_LEAVES * branch), enters_packed_box(visit, cluster, leaf_boxes - branch_count + branch));
    }
    var leaves = 0u;
    for (candidates = low_bits(candidates, leaf_count); candidates != 0u; candidates &= candidates - 1u) {
        let leaf = firstTrailingBit(candidates);
        leaves |= u32(enters_packed_box(visit, cluster, leaf_boxes + leaf)) << leaf;
    }
    return leaves;
}

fn trace_cluster(visit: Visit, cluster: Cluster, error: f32) {
    let t_max = sought.t_max - visit.clearance * error;
    var leaves = entered_leaves(visit, cluster);
    var next = LEAF_TRIANGLES * firstTrailingBit(leaves);
    while leaves != 0u && !is_answered() {
        // Neighbouring rays look for their next crossings together, and then judge them together.
        var crossing = Crossing(MISSED, vec2f(0.0), false);
        var triangle: u32;
        var corners: vec3u;
        var is_within = false;
        while leaves != 0u && !is_within {
            triangle = next;
            corners = cluster_triangle(cluster, triangle);
            crossing = cross_triangle(
                visit.shear, cluster_position(cluster, corners.x), cluster_position(cluster, corners.y), cluster_position(cluster, corners.z),
            );
            is_within = crossing.t > sought.t_min && crossing.t < min(nearest_hit.t, t_max);
            nearest_hit.steps++;
            next++;
            if next % LEAF_TRIANGLES == 0u || next == cluster.triangle_count {
                leaves &= leaves - 1u;
                next = LEAF_TRIANGLES * firstTrailingBit(leaves);
            }
        }
        let id = make_id(visit.index, cluster.address, triangle);
        if is_within && stops_ray(sought, id, crossing, material_address(visit.instance, cluster_material(cluster, corners.x))) {
            nearest_hit.id = id;
            nearest_hit.t = crossing.t;
            nearest_hit.weights = crossing.weights;
        }
    }
}

fn is_on_screen(instance: Instance, sphere: vec4f) -> bool {
    let centre = relative_from_local(instance) * vec4f(sphere.xyz, 1.0);
    let radius = sphere.w * instance.stretch;
    let across = abs(vec2f(dot(centre, view.right), dot(centre, view.down))) * view.pixels_per_unit;
    let ahead = select(dot(centre, view.forward) + radius, 1.0, view.orthographic != 0u);
    return ahead > 0.0 && all(across - radius <= 0.5 * vec2f(view.size) / view.pixels_per_unit * ahead);
}

// `error` is the group's, in pixels.
fn want_group(instance: Instance, group: Node, error: f32) {
    let is_seen = (sought.flags & QUERY_SEEN) != 0u;
    let felt = error / select(OFF_SCREEN_COARSENESS, 1.0, is_seen || is_on_screen(instance, group.sphere));
    if is_needed(felt, view.lod_error) {
        want_page(group.page, felt * select(0.25, 1.0, is_seen));
    }
}

// The rasteriser's test, for a simplified cluster of a needed group.
fn is_in_cut(instance: Instance, refiner: Node) -> bool {
    let error = projected_error(instance, refiner);
    if !is_refined(error, view.lod_error) {
        return true;
    }
    let is_missing = page_place(refiner.page) == 0u;
    // The finer group may lie hidden just behind this stand-in, and so never ask for itself.
    if is_missing {
        want_group(instance, refiner, error);
    }
    return is_missing;
}

// Whether all of a node's clusters give way to finer ones, where the ray is within `span`. A simplified cluster lies in
// or near its refiner's sphere, so if it is refined as seen from any of its own points, it is refined.
fn is_replaced(instance: Instance, node: Node, span: vec2f) -> bool {
    let origin = sought.origin - view.lod_origin;
    let farthest = max(length(origin + sought.direction * span.x), length(origin + sought.direction * span.y));
    let error = node.min_cluster_error * instance.stretch;
    let distance = select(max(farthest + MAX_STRAY * error, view.near), 1.0, view.orthographic != 0u);
    return error > 0.0 && is_refined(error * view.pixels_per_unit / distance, 1.001 * view.lod_error);
}

// Where the ray enters a node; or `MISSED`, also if the node is too coarse for the cut or too fine.
fn enter_node(visit: Visit, node: Node) -> f32 {
    nearest_hit.steps++;
    let span = cross_box(visit.slabs, node.low, node.high, sought.t_min, nearest_hit.t);
    if node.has_mask {
        return select(MISSED, span.x, node.mask != 0u);
    }
    if span.x == MISSED || is_replaced(visit.instance, node, span) {
        return MISSED;
    }
    return select(MISSED, span.x, is_needed(projected_error(visit.instance, node), view.lod_error));
}

fn trace_group(visit: Visit, group: Node) {
    want_group(visit.instance, group, projected_error(visit.instance, group));
    let page = page_place(group.page);
    let first = page + group.first;
    var entered = 0u;
    var next = 0u;
    var least = MISSED;
    let candidates = select(0xffffffffu >> (32u - group.count), group.mask, group.has_mask);
    for (var left = select(candidates, 0u, page == 0u); left != 0u; left &= left - 1u) {
        let index = firstTrailingBit(left);
        let cluster = load_cluster(first + CLUSTER_HEADER_WORDS * index);
        let t = enter(visit.slabs, vec3f(cluster.base), vec3f(cluster.base) + cluster.extent);
        entered |= u32(t != MISSED) << index;
        next = select(next, index, t < least);
        least = min(least, t);
    }
    // The nearest first, since a hit there rules out most of the rest.
    while entered != 0u && goes_on() {
        let cluster = load_cluster(first + CLUSTER_HEADER_WORDS * next);
        var refiner: Node;
        if cluster.refiner != NONE {
            refiner = load_node(visit.instance, cluster.refiner);
        }
        if cluster.refiner == NONE || is_in_cut(visit.instance, refiner) {
            trace_cluster(visit, cluster, refiner.error);
        }
        entered ^= 1u << next;
        next = firstTrailingBit(entered);
    }
}
