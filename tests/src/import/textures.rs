//! Textures as a pack holds them.

use std::sync::{Arc, Mutex};

use glam::DMat4;
use talus_baker::Stage;
use talus_format::{Texture, Wrap};

use super::*;

/// Squares, each with a texture of its own of 300 by 140: red on the left, and a blue of its own on the right.
fn squares(count: usize) -> Vec<u8> {
    let mut model = Model::default();
    let sampler = model.push("samplers", json!({"wrapS": 33071, "wrapT": 33648, "magFilter": 9728}));
    for index in 0..count {
        let picture =
            RgbImage::from_fn(300, 140, |x, _| Rgb(if x < 256 { [200, 0, 0] } else { [0, 0, 40 * index as u8] }));
        let texture = model.texture(picture);
        model.document["textures"][texture]["sampler"] = json!(sampler);
        let material = json!({"pbrMetallicRoughness": {"baseColorTexture": {"index": texture}}});
        model.add(&shapes::square(1), material, DMat4::IDENTITY);
    }
    model.to_glb()
}

#[test]
fn a_texture_s_pages_follow_its_tail_each_under_its_parent() {
    let pack = Pack::from_bytes(Folder::new().bake("a.glb", squares(3), &Options::new()).unwrap().bytes).unwrap();
    let texture = pack.textures().nth(2).unwrap();
    assert_eq!((texture.size, texture.wrap), ([300, 140], [Wrap::Clamp, Wrap::Mirror]));
    assert!(texture.srgb && texture.nearest);
    // The tail, 75x35 in one tile, 150x70 in two and 300x140 in six.
    let parent = |page| pack.page(texture.first_page + page).parents.first().map(|parent| parent - texture.first_page);
    assert_eq!((1..10).map(|page| parent(page).unwrap()).collect::<Vec<_>>(), [0, 1, 1, 2, 2, 3, 2, 2, 3]);

    let (mut page, mut border, mut inside) = (vec![0; Texture::PAGE_BYTES as usize], [0; 64], [0; 64]);
    pack.read_page(texture.first_page + 6, &mut page).unwrap();
    bcdec_rs::bc7(&page[..16], &mut border, 16);
    bcdec_rs::bc7(&page[16..32], &mut inside, 16);
    assert!(border[0].abs_diff(200) <= 1 && inside[0] <= 1 && inside[2].abs_diff(80) <= 1, "{border:?} {inside:?}");
}

#[test]
fn any_folder_and_any_number_of_threads_give_the_same_bytes_and_full_progress() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let record = Arc::clone(&seen);
    let watched =
        Options::new().jobs(5).on_progress(move |it| record.lock().unwrap().push((it.stage, it.done, it.total)));
    let serial = Folder::new().bake("a.glb", squares(6), &Options::new().jobs(1)).unwrap();
    assert!(Folder::new().bake("deep/b.glb", squares(6), &watched).unwrap().bytes == serial.bytes);
    let seen = seen.lock().unwrap();
    assert!(
        seen.contains(&(Stage::Geometry, 12, 12)) && seen.contains(&(Stage::Textures, 252_000, 252_000)),
        "{seen:?}"
    );
}
