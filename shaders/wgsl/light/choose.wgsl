// Chooses among all lights by their power: lamps (instances with emitters), punctual lights, the sun and the environment.
// import common/random scene/tables

struct Lighting {
    // How often the environment and the sun are chosen. The list takes the rest.
    environment_share: f32,
    sun_share: f32,
    // The list of lamps and punctual lights: a choice for each, then a word for each, its `source`.
    list: u32,
    list_length: u32,
    // A word for each of `lamp_slots` instances: the address of its mesh's emitters, or `NONE`.
    lamps: u32,
    lamp_slots: u32,
    // About how densely, by area, points are chosen on a single-sided emitter of luminance 1.
    lamp_density: f32,
}

@group(0) @binding(110) var<uniform> lighting: Lighting;
// A choice for each cell of an equirectangular grid.
@group(0) @binding(111) var environment_choices: texture_2d<u32>;

// A source is one of these kinds, plus the slot of its instance or light.
const SOURCE_NONE: u32 = 0u;
const SOURCE_ENVIRONMENT: u32 = 1u << 28u;
const SOURCE_SUN: u32 = 2u << 28u;
const SOURCE_PUNCTUAL: u32 = 3u << 28u;
const SOURCE_LAMP: u32 = 4u << 28u;
const SOURCE_SLOT: u32 = (1u << 28u) - 1u;

// After an element that holds their count, each of a mesh's emitters is a choice, three corners and their UVs.
const EMITTER_STRIDE: u32 = 7u;

// A point of a light, which any shading point can evaluate. It stays good from frame to frame: it moves with its light,
// is black once that is gone, and does not depend on what other lights there are.
struct LightSample {
    source: u32,
    // An emitter of a lamp, or a cell of the environment.
    part: u32,
    // Where in the part: a point of the unit square, 16 bits each way.
    square: u32,
}

struct Chosen {
    index: u32,
    probability: f32,
}

// One step of the alias method. A choice holds how often its index is kept, the index that is taken otherwise, and the
// probabilities of the two.
fn resolve_choice(index: u32, choice: vec4u) -> Chosen {
    let is_kept = random() < bitcast<f32>(choice.x);
    return Chosen(select(choice.y, index, is_kept), bitcast<f32>(select(choice.w, choice.z, is_kept)));
}

fn emitters_of(instance: u32) -> u32 {
    if instance >= lighting.lamp_slots {
        return NONE;
    }
    return table_word(lighting.lamps, instance);
}

struct ChosenLight {
    light: LightSample,
    // That of its source and part, and never 0. Divide what arrives from the sample by it.
    probability: f32,
}

fn choose_light() -> ChosenLight {
    let square = random_bits();
    let kind = random();
    if kind < lighting.environment_share {
        let size = textureDimensions(environment_choices);
        let index = random_below(size.x * size.y);
        let cell = resolve_choice(index, textureLoad(environment_choices, vec2u(index % size.x, index / size.x), 0));
        return ChosenLight(LightSample(SOURCE_ENVIRONMENT, cell.index, square), lighting.environment_share * cell.probability);
    }
    let list_share = 1.0 - (lighting.environment_share + lighting.sun_share);
    // `|` and not `||`: Mesa 22 compiles a shader again at every dispatch if it branches on a uniform alone.
    if (1.0 - kind > list_share) | (lighting.list_length == 0u) {
        let has_sun = lighting.sun_share > 0.0;
        return ChosenLight(LightSample(select(SOURCE_NONE, SOURCE_SUN, has_sun), 0u, square), select(1.0, lighting.sun_share, has_sun));
    }
    let index = random_below(lighting.list_length);
    let listed = resolve_choice(index, tables[lighting.list + index]);
    let source = table_word(lighting.list + lighting.list_length, listed.index);
    var part = Chosen(0u, 1.0);
    if source >= SOURCE_LAMP {
        let emitters = emitters_of(source & SOURCE_SLOT);
        let emitter = random_below(tables[emitters].x);
        part = resolve_choice(emitter, tables[emitters + 1u + EMITTER_STRIDE * emitter]);
    }
    return ChosenLight(LightSample(source, part.index, square), list_share * listed.probability * part.probability);
}
