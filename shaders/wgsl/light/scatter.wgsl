// Chooses directions in proportion to what a material reflects.
// import common/random common/sampling shade/brdf

// How often the diffuse lobe, the base's specular lobe and the coat are chosen. All zero for a black material.
fn lobe_shares(brdf: Brdf) -> vec3f {
    let albedos = vec3f(max3(brdf.diffuse), max3(brdf.base.albedo), max3(brdf.coat.albedo));
    return albedos / max(albedos.x + albedos.y + albedos.z, 1e-30);
}

// Reflects in a microfacet that the viewer sees (Dupuy and Benyoub, "Sampling visible GGX normals with spherical
// caps", 2023). The direction may lie below the surface.
fn sample_specular(normal: vec3f, roughness: f32, toward: vec3f, square: vec2f) -> vec3f {
    let frame = frame_around(normal);
    let stretch = vec3f(vec2f(roughness * roughness), 1.0);
    let stretched = normalize(toward * frame * stretch);
    return reflect(-toward, frame * normalize_or((sample_cap(1.0 + stretched.z, square) + stretched) * stretch, vec3f(0.0, 0.0, 1.0)));
}

// Densities are by solid angle.
fn specular_density(normal: vec3f, roughness: f32, toward: vec3f, light: vec3f) -> f32 {
    let alpha = roughness * roughness;
    let cosine = dot(normal, toward);
    let half = normalize_or(toward + light, normal);
    let density = microfacet_density(normal, half, alpha) / (2.0 * (cosine + sqrt(mix(cosine * cosine, 1.0, alpha * alpha))));
    return select(0.0, density, dot(normal, half) > 0.0);
}

fn brdf_density(brdf: Brdf, light: vec3f) -> f32 {
    let densities = vec3f(
        max(dot(brdf.base.normal, light), 0.0) / PI,
        specular_density(brdf.base.normal, brdf.base.roughness, brdf.toward, light),
        specular_density(brdf.coat.normal, brdf.coat.roughness, brdf.toward, light),
    );
    return dot(lobe_shares(brdf), densities);
}

struct Scattered {
    direction: vec3f,
    density: f32,
    // The reflection over the density.
    weight: vec3f,
}

fn sample_brdf(brdf: Brdf) -> Scattered {
    let shares = lobe_shares(brdf);
    let choice = random();
    let square = random2();
    let is_coat = choice >= 1.0 - shares.z;
    let normal = select(brdf.base.normal, brdf.coat.normal, is_coat);
    let glossy = sample_specular(normal, select(brdf.base.roughness, brdf.coat.roughness, is_coat), brdf.toward, square);
    let direction = select(glossy, sample_cosine(brdf.base.normal, square), choice < shares.x);
    let density = brdf_density(brdf, direction);
    return Scattered(direction, density, select(vec3f(0.0), reflection(brdf, direction) / density, density > 0.0));
}
