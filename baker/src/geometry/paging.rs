//! Packing groups into pages.
//!
//! A mesh's coarsest groups go into a root page that it shares with other meshes. If the rest is small it shares a page
//! too. Otherwise it fills pages of its own, level by level, with neighbours together so that pages have few parents.

use std::collections::BTreeSet;

use rayon::prelude::*;
use talus_format::{Directory, Error, Mesh, Node, PackWriter, PageKind, WrittenPage, cluster::renumber_refinements};

use super::{bvh::Bvh, hierarchy::Group};

const PAGE_BYTES: usize = 60 << 10;
/// A page that holds this much ends with its level.
const MIN_PAGE_BYTES: usize = 16 << 10;

/// Whole groups of one mesh that lie side by side.
struct Run {
    contents: Contents,
    /// Earlier runs of the mesh.
    parents: BTreeSet<u32>,
}

enum Contents {
    /// They wait for a page to share.
    Bytes(Vec<u8>),
    Written(WrittenPage),
}

/// A baked mesh that has no place in the pack yet. Its groups' `page` and `first` count in its runs.
pub(super) struct PagedMesh {
    record: Mesh,
    nodes: Vec<Node>,
    runs: Vec<Run>,
}

impl PagedMesh {
    /// Whole levels join the root group in the first run while they fit in `root_bytes`.
    pub fn new(
        record: Mesh,
        mut groups: Vec<Group>,
        bvh: Bvh,
        root_bytes: usize,
        writer: &PackWriter,
    ) -> Result<Self, Error> {
        let Bvh { mut nodes, node_of, order, depth } = bvh;
        let size = |members: &[u32]| members.iter().map(|&group| groups[group as usize].bytes.len()).sum::<usize>();
        let (mut runs, mut filled): (Vec<Vec<u32>>, _) = (Vec::new(), 0);
        let mut unplaced = size(&order);
        for level in order.chunk_by(|&a, &b| groups[a as usize].level == groups[b as usize].level) {
            let mut ends_run = match runs.len() {
                0 => true,
                1 => filled + size(level) > root_bytes,
                _ => filled >= MIN_PAGE_BYTES && unplaced >= MIN_PAGE_BYTES,
            };
            for &group in level {
                let bytes = size(&[group]);
                if std::mem::take(&mut ends_run) || filled + bytes > PAGE_BYTES {
                    runs.push(Vec::new());
                    filled = 0;
                }
                let (node, run) = (&mut nodes[node_of[group as usize] as usize], runs.len() - 1);
                (node.page, node.first) = (run as u32, filled as u32 / 4);
                runs[run].push(group);
                (filled, unplaced) = (filled + bytes, unplaced - bytes);
            }
        }

        let run_of = |group: usize| nodes[node_of[group] as usize].page;
        let mut parents = vec![BTreeSet::new(); runs.len()];
        for (index, group) in groups.iter_mut().enumerate() {
            renumber_refinements(&mut group.bytes, group.clusters as usize, |finer| node_of[finer as usize]);
            for finer in
                group.refined_by.iter().map(|&finer| run_of(finer as usize)).filter(|&run| run != run_of(index))
            {
                parents[finer as usize].insert(run_of(index));
            }
        }
        let is_small = runs.len() <= 2;
        let finish = |(index, (members, parents)): (usize, (Vec<u32>, BTreeSet<u32>))| {
            let bytes = members.iter().map(|&group| &groups[group as usize].bytes[..]).collect::<Vec<_>>().concat();
            let contents = match index == 0 || is_small && bytes.len() < PAGE_BYTES / 2 {
                true => Contents::Bytes(bytes),
                false => Contents::Written(writer.write_page(PageKind::Clusters, &bytes)?),
            };
            Ok(Run { contents, parents })
        };
        let runs = runs.into_par_iter().zip(parents).enumerate().map(finish).collect::<Result<_, Error>>()?;
        Ok(Self { record: Mesh { depth, node_count: nodes.len() as u32, ..record }, nodes, runs })
    }
}

/// The geometry of a pack so far. Its pages are numbered in the order in which they were begun.
#[derive(Default)]
pub(super) struct Shelf {
    meshes: Vec<(Mesh, Vec<Node>)>,
    pages: Vec<Run>,
    /// The shared pages that still take runs: one for roots, and one for the rest.
    open: [Option<usize>; 2],
    /// Shared pages that are full and not yet written.
    full: Vec<usize>,
}

impl Shelf {
    /// Returns the mesh's index on the shelf.
    pub fn add(&mut self, name: &str, PagedMesh { record, mut nodes, runs }: PagedMesh) -> u32 {
        let mut places: Vec<(u32, u32)> = Vec::new();
        for Run { contents, parents } in runs {
            let parents = parents.into_iter().map(|run| places[run as usize].0).collect();
            let (page, first_word) = match contents {
                Contents::Bytes(bytes) => self.share(bytes, parents),
                contents => (self.begin(Run { contents, parents }), 0),
            };
            places.push((page as u32, first_word));
        }
        for node in nodes.iter_mut().filter(|node| node.is_group()) {
            let (page, first_word) = places[node.page as usize];
            (node.page, node.first) = (page, node.first + first_word);
        }
        self.meshes.push((Mesh { name: name.into(), ..record }, nodes));
        self.meshes.len() as u32 - 1
    }

    fn begin(&mut self, page: Run) -> usize {
        self.pages.push(page);
        self.pages.len() - 1
    }

    fn share(&mut self, run: Vec<u8>, run_parents: BTreeSet<u32>) -> (usize, u32) {
        let kind = usize::from(!run_parents.is_empty());
        if let Some(page) = self.open[kind]
            && let Run { contents: Contents::Bytes(bytes), parents } = &mut self.pages[page]
            && bytes.len() + run.len() <= PAGE_BYTES
        {
            let first_word = bytes.len() as u32 / 4;
            bytes.extend(run);
            parents.extend(run_parents);
            return (page, first_word);
        }
        let page = self.begin(Run { contents: Contents::Bytes(run), parents: run_parents });
        self.full.extend(self.open[kind].replace(page));
        (page, 0)
    }

    pub fn write_full_pages(&mut self, writer: &PackWriter) -> Result<(), Error> {
        let write = |page: usize| match &self.pages[page].contents {
            Contents::Bytes(bytes) => writer.write_page(PageKind::Clusters, bytes).map(|written| (page, written)),
            Contents::Written(written) => Ok((page, written.clone())),
        };
        for (page, written) in
            std::mem::take(&mut self.full).into_par_iter().map(write).collect::<Result<Vec<_>, _>>()?
        {
            self.pages[page].contents = Contents::Written(written);
        }
        Ok(())
    }

    /// Adds everything to the directory, with root pages first so that every page follows its parents.
    pub fn finish(mut self, writer: &PackWriter, directory: &mut Directory) -> Result<(), Error> {
        self.full.extend(self.open.into_iter().flatten());
        self.write_full_pages(writer)?;
        let mut index_of = vec![0; self.pages.len()];
        let (roots, others): (Vec<_>, Vec<_>) =
            self.pages.into_iter().enumerate().partition(|(_, page)| page.parents.is_empty());
        for (page, Run { contents, parents }) in roots.into_iter().chain(others) {
            let Contents::Written(written) = contents else { unreachable!("page {page} was neither open nor full") };
            index_of[page] =
                directory.add_page(written, parents.into_iter().map(|parent| index_of[parent as usize]).collect());
        }
        for (record, mut nodes) in self.meshes {
            nodes.iter_mut().filter(|node| node.is_group()).for_each(|node| node.page = index_of[node.page as usize]);
            directory.meshes.push(Mesh { first_node: directory.nodes.len() as u32, ..record });
            directory.nodes.extend(nodes);
        }
        Ok(())
    }
}
