use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use talus_fixtures::{Random, shapes};

use super::*;

/// Each component type's code, size, least value and greatest value.
const TYPES: [(u32, usize, i64, i64); 5] =
    [(5120, 1, -128, 127), (5121, 1, 0, 255), (5122, 2, -32768, 32767), (5123, 2, 0, 65535), (5126, 4, -9999, 9999)];

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(4), ..ProptestConfig::default() })]

    #[test]
    fn any_layout_gives_the_numbers_that_were_stored(
        kind in 0..5usize, normalized: bool, offset in 0..7usize, gap in 0..9usize, backed: bool, sparse: bool, seed: u64,
    ) {
        let (code, size, least, most) = TYPES[kind];
        let mut random = Random::new(seed);
        let mut element = |bytes: &mut Vec<u8>| [(); 3].map(|()| {
            let number = least + (random.bits() % (most - least + 1) as u64) as i64;
            bytes.extend(&if size == 4 { (number as f32).to_le_bytes() } else { (number as i32).to_le_bytes() }[..size]);
            if normalized && size < 4 { (number as f32 / most as f32).max(-1.0) } else { number as f32 }
        });
        let (mut fixture, mut bytes, mut expected) = (triangle(), vec![0xee; offset], vec![[0.0; 3]; 6]);
        let mut accessor = json!({"componentType": code, "normalized": normalized, "count": 6, "type": "VEC3"});
        if backed {
            for (index, slot) in expected.iter_mut().enumerate() {
                bytes.resize(offset + index * (3 * size + gap), 0xee);
                *slot = element(&mut bytes);
            }
            let view = fixture.view(&bytes);
            fixture.document["bufferViews"][view]["byteStride"] = json!(3 * size + gap);
            (accessor["bufferView"], accessor["byteOffset"]) = (json!(view), json!(offset));
        }
        if sparse {
            let mut bytes = Vec::new();
            (expected[1], expected[5]) = (element(&mut bytes), element(&mut bytes));
            let indices = json!({"bufferView": fixture.view(&[1, 5]), "componentType": 5121});
            accessor["sparse"] = json!({"count": 2, "indices": indices, "values": {"bufferView": fixture.view(&bytes)}});
        }
        fixture.document["accessors"][0] = accessor;
        prop_assert_eq!(&corners(&import(&fixture).surfaces[0]), &expected);

        let view = fixture.view(&[5, 0, 3]);
        let some = fixture.push("accessors", json!({"bufferView": view, "componentType": 5121, "count": 3, "type": "SCALAR"}));
        primitive(&mut fixture)["indices"] = json!(some);
        let surface = &import(&fixture).surfaces[0];
        prop_assert_eq!((corners(surface), surface.positions.len()), (vec![expected[5], expected[0], expected[3]], 3));
    }

    #[test]
    fn any_number_in_a_document_may_be_wrong_without_a_panic_or_an_unsound_surface(edits: [(u16, u8); 2]) {
        fn numbers<'a>(value: &'a mut Value, found: &mut Vec<&'a mut Value>) {
            match value {
                Value::Array(items) => items.iter_mut().for_each(|item| numbers(item, found)),
                Value::Object(members) => members.values_mut().for_each(|member| numbers(member, found)),
                _ => found.push(value),
            }
        }
        let mut fixture = Fixture::of(&shapes::square(2), json!({"normalTexture": {"index": 0, "texCoord": 0}}));
        fixture.texture(image::RgbImage::new(2, 2));
        fixture.scatter(0, &[glam::Vec3::X]);
        let wrong = json!([0, 1, 2, 3, 5, 5121, -1, 0.5, 1e300, u32::MAX, u64::MAX, 1u64 << 62, null, "VEC4", []]);
        let mut found = Vec::new();
        numbers(&mut fixture.document, &mut found);
        for (place, value) in edits {
            let place = usize::from(place) % found.len();
            *found[place] = wrong[usize::from(value) % 15].clone();
        }
        for surface in try_import(&fixture, &Options::new()).map_or(Vec::new(), |imported| imported.surfaces) {
            prop_assert!(corners(&surface).as_flattened().iter().all(|number| number.is_finite()));
            prop_assert!(surface.normals.iter().all(|&normal| glam::Vec3::from(normal).is_normalized()));
            prop_assert_eq!(surface.runs.iter().map(|run| 3 * run.triangles).sum::<usize>(), surface.indices.len());
        }
    }
}

#[test]
fn meshopt_views_decode_under_either_name_and_refuse_damage() {
    let shape = shapes::sphere(4);
    let plain = Fixture::of(&shape, json!({}));
    let positions = meshopt::encode_vertex_buffer(bytemuck::cast_slice::<_, [f32; 3]>(&shape.positions)).unwrap();
    for name in ["EXT_meshopt_compression", "KHR_meshopt_compression"] {
        let mut packed = plain.clone();
        let view = packed.view(&positions);
        let mut extension = packed.document["bufferViews"][view].clone();
        (extension["mode"], extension["byteStride"]) = (json!("ATTRIBUTES"), json!(12));
        extension["count"] = json!(shape.positions.len());
        packed.document["bufferViews"][0] = json!({"buffer": 1, "byteLength": 4, "extensions": {name: extension}});
        packed.document["extensionsRequired"] = json!([name]);
        assert_eq!(import(&packed).surfaces, import(&plain).surfaces);

        for (member, value, cause) in
            [("count", 1u64 << 40, "cannot come from"), ("byteStride", 6, "do not suit"), ("byteLength", 90, "damaged")]
        {
            let mut damaged = packed.clone();
            damaged.document["bufferViews"][0]["extensions"][name][member] = json!(value);
            let error = try_import(&damaged, &Options::new()).err().unwrap().to_string();
            assert!(error.contains(name) && error.contains(cause), "{error}");
        }
    }
}

#[test]
fn a_draco_stream_gives_its_triangles_and_damage_is_refused() {
    // Draco 2.2, a sequential mesh with no metadata: 1 face and 3 points, their bare indices, then one decoder of one
    // attribute (a position, three floats, id 7) that is stored as it is.
    let header = b"DRACO\x02\x02\x01\x00\x00\x00\x01\x03\x01\x00\x01\x02\x01\x01\x00\x09\x03\x00\x07\x00";
    let stream = [header, bytemuck::cast_slice(&TRIANGLE)].concat();
    let with_stream = |stream: &[u8]| {
        let mut fixture = triangle();
        fixture.document["accessors"][0] = json!({"componentType": 5126, "count": 3, "type": "VEC3"});
        let extension = json!({"bufferView": fixture.view(stream), "attributes": {"POSITION": 7}});
        primitive(&mut fixture)["extensions"] = json!({ "KHR_draco_mesh_compression": extension });
        try_import(&fixture, &Options::new())
    };
    assert_eq!(corners(&with_stream(&stream).unwrap().surfaces[0]), TRIANGLE);
    let error = with_stream(&stream[..30]).err().unwrap().to_string();
    assert!(error.contains("primitives[0].extensions.KHR_draco_mesh_compression: cannot decode"), "{error}");
}
