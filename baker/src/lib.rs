//! Bakes glTF models and heightmaps into Talus packs.
