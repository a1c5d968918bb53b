//! Files as they are really saved give the clean file's pack.

use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};

use super::*;

#[test]
fn any_encoding_of_the_text_gives_the_same_pack() {
    let folder = Folder::new();
    let document = folder.with_square();
    let (clean, text) = (folder.bake_document(&document, &Options::new()).unwrap(), format!("{document:#}"));
    let marked = format!("\u{feff}{text}");
    let variants: [(&str, Vec<u8>, usize); 9] = [
        ("byte-order mark", marked.clone().into(), 0),
        ("CRLF", format!("\r\n{}\r\n", text.replace('\n', "\r\n")).into(), 0),
        ("UTF-16LE", marked.encode_utf16().flat_map(u16::to_le_bytes).collect(), 0),
        ("UTF-16BE with no mark", text.encode_utf16().flat_map(u16::to_be_bytes).collect(), 0),
        ("UTF-32", marked.chars().flat_map(|it| u32::from(it).to_le_bytes()).collect(), 0),
        ("Latin-1", text.chars().map(|it| it as u8).collect(), 1),
        ("integers as floats", text.replace("\"count\": 9", "\"count\": 9.0").into(), 0),
        ("NaN in bounds", text.replace("\"max\": [", "\"max\": [NaN, -Infinity,").into(), 0),
        ("null members", text.replace("\"mesh\": 0", "\"mesh\": 0, \"children\": null").into(), 0),
    ];
    for (name, bytes, warnings) in variants {
        assert_ne!(bytes, text.as_bytes(), "{name}");
        let baked = folder.bake("model/SQUARE.GLTF", bytes, &Options::new()).unwrap();
        assert!(baked.bytes == clean.bytes && baked.warnings.len() == warnings, "{name}: {:?}", baked.warnings);
    }
}

#[test]
fn a_misspelt_uri_finds_its_file_with_a_warning_that_strict_makes_an_error() {
    let folder = Folder::new();
    let document = folder.with_square();
    let clean = folder.bake_document(&document, &Options::new()).unwrap();
    let guesses = [
        r"maps\Wood é.png",
        "MAPS/wood%20É.PNG",
        r"C:\Users\Ada\Project\maps\Wood é.png",
        "file:///home/ada/maps/Wood%20é.png",
        "../exports/maps/Wood é.png",
    ];
    for uri in guesses.into_iter().chain(["./maps/Wood é.png"]) {
        let document = edited(&document, "/images/0/uri", json!(uri));
        let baked = folder.bake_document(&document, &Options::new()).unwrap();
        assert!(baked.bytes == clean.bytes, "{uri}: {:?}", baked.warnings);
        // Backslashes and letter case need no guess on some systems.
        if cfg!(target_os = "linux") || uri.contains(':') {
            let strict = folder.bake_document(&document, &Options::new().strict(true));
            assert_eq!(baked.warnings.len(), usize::from(guesses.contains(&uri)), "{uri}");
            assert_eq!(matches!(strict, Err(Error::Strict { .. })), guesses.contains(&uri), "{uri}");
        }
    }
}

#[test]
fn a_uri_finds_its_file_however_either_writes_its_accents() {
    let folder = Folder::new();
    let document = folder.with_square();
    let clean = folder.bake_document(&document, &Options::new()).unwrap();
    let gives_clean_pack = |uri: &str| {
        let baked = folder.bake_document(&edited(&document, "/images/0/uri", json!(uri)), &Options::new()).unwrap();
        assert!(baked.bytes == clean.bytes, "{uri}: {:?}", baked.warnings);
    };
    for uri in ["maps/Wood e\u{301}.png", "maps/WOOD%20E%CC%81.png", "maps/Wood%20%E9.png"] {
        gives_clean_pack(uri);
    }
    fs::rename(folder.path("model/maps/Wood é.png"), folder.path("model/maps/Wood e\u{301}.png")).unwrap();
    fs::rename(folder.path("model/maps"), folder.path("model/\u{1112}\u{1161}\u{11ab}")).unwrap();
    if cfg!(target_os = "linux") {
        // It sorts first, but its letter case is further off.
        folder.write("model/\u{1112}\u{1161}\u{11ab}/WOOD É.png", "another file");
    }
    gives_clean_pack("\u{d55c}/Wood é.png");
}

#[test]
fn a_data_uri_gives_what_the_file_gives() {
    let folder = Folder::new();
    let document = folder.with_square();
    let clean = folder.bake_document(&document, &Options::new()).unwrap();
    let buffer = fs::read(folder.path("model/data 1.bin")).unwrap();
    let wrapped: Vec<String> = buffer.chunks(57).map(|line| BASE64_STANDARD_NO_PAD.encode(line)).collect();
    let escaped: String = buffer.iter().map(|byte| format!("%{byte:02x}")).collect();
    for uri in [format!("data:application/gltf-buffer;base64,{}", wrapped.join("\r\n")), format!("DATA:,{escaped}")] {
        let baked = folder.bake_document(&edited(&document, "/buffers/0/uri", json!(uri)), &Options::new()).unwrap();
        assert!(baked.bytes == clean.bytes && baked.warnings.is_empty());
    }
}

#[test]
fn an_image_is_known_by_its_content_and_a_url_is_never_followed() {
    let folder = Folder::new();
    let document = folder.with_square();
    let clean = folder.bake_document(&document, &Options::new()).unwrap();
    let picture = image::open(folder.path("model/maps/Wood é.png")).unwrap();
    picture.save_with_format(folder.path("model/really-webp.jpg"), image::ImageFormat::WebP).unwrap();
    let with_uri =
        |uri| folder.bake_document(&edited(&document, "/images/0/uri", json!(uri)), &Options::new()).unwrap();
    assert!(with_uri("really-webp.jpg").bytes == clean.bytes);
    assert!(with_uri("https://assets.invalid/really-webp.jpg").warnings[0].contains("only local files"));
}
