// How densely, by solid angle, `choose_light` finds what a scattered ray may find too: for multiple importance sampling.
// import light/point

fn sun_radiance(direction: vec3f) -> vec3f {
    let chord = direction - sky.sun_direction;
    return select(vec3f(0.0), sun_strength() / (2.0 * PI * sun_cap_height()), dot(chord, chord) <= 2.0 * sun_cap_height());
}

fn sun_density() -> f32 {
    return lighting.sun_share / (2.0 * PI * sun_cap_height());
}

fn environment_density(direction: vec3f) -> f32 {
    let size = textureDimensions(environment_choices);
    let cell = min(vec2u(environment_uv(direction) * vec2f(size)), size - 1u);
    return lighting.environment_share * bitcast<f32>(textureLoad(environment_choices, cell, 0).z) / cell_solid_angle(cell.y);
}

fn by_solid_angle(area_density: f32, normal: vec3f, direction: vec3f, distance: f32) -> f32 {
    return area_density * distance * distance / max(abs(dot(normal, direction)), 1e-6);
}

// For the surface that a ray of unit direction hit. It is 0 where light is never sampled.
fn hit_density(query: Query, hit: Hit, surface: Surface) -> f32 {
    let material = load_material(surface.material);
    let is_sampled = emitters_of(id_instance(hit.id)) != NONE && (material.flags & UNLIT) == 0u;
    return select(0.0, by_solid_angle(lamp_density(material), surface.geometric_normal, query.direction, hit.t), is_sampled);
}

// The weight of a sample of light, where scattering finds its direction with `scatter_density`.
fn light_weight(point: LightPoint, incident: Incident, scatter_density: f32) -> f32 {
    var density = by_solid_angle(point.area_density, point.normal, incident.direction, incident.distance);
    if point.source == SOURCE_SUN {
        density = sun_density();
    } else if point.source == SOURCE_ENVIRONMENT {
        density = environment_density(incident.direction);
    } else if point.source < SOURCE_LAMP {
        return 1.0;
    }
    return power_heuristic(density, scatter_density);
}

// The weighted light of the sun and the environment, for a scattered ray that hit nothing.
fn escaped_light(direction: vec3f, scatter_density: f32) -> vec3f {
    return environment_radiance(direction) * power_heuristic(scatter_density, environment_density(direction))
        + sun_radiance(direction) * power_heuristic(scatter_density, sun_density());
}
