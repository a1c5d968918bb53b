//! No pack makes a reader panic. Under `cfg(fuzzing)` every checksum holds, as a forger's would.
#![no_main]

use talus_baker::Cut;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Ok(pack) = talus_format::Pack::from_bytes(input) else { return };
    let folder = tempfile::tempdir().unwrap();
    let _ = talus_baker::verify(&pack);
    let _ = talus_baker::inspect(&pack);
    // A forged pack can ask for millions of triangles, which is slow but no fault.
    for cut in [Cut::Triangles(20_000), Cut::Triangles(100)] {
        let _ = talus_baker::export(&pack, folder.path().join("cut.glb"), cut);
    }
});
